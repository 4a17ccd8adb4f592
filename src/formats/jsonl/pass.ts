// One pass over JSON records, which checks every line and finds the fields and their types.
import { codeOf, InputError } from "../../errors.js";
import type { Survey } from "../../survey.js";
import { ExpansionError } from "../expansion.js";
import type { Reading } from "../format.js";
import type { ReadSettings } from "../read-settings.js";
import { RowSizes } from "../row-sizes.js";
import { peek } from "../text/bytes.js";
import type { Chunks } from "../text/chunks.js";
import { cutAtLines, LineFault } from "../text/line-blocks.js";
import { forEachPart, type Parts, type TextPart } from "../text/parts.js";
import { fieldsOf } from "./columns.js";
import { hasItems, ItemCutter } from "./items.js";
import { Scanner } from "./scanner.js";
import { Shape } from "./shape.js";

const HEAD_BYTES = 1 << 20;

/** What a pass has found. */
interface Pass {
  readonly survey: Survey | undefined;
  /** No line is longer. */
  readonly lineBytes: number;
  /** The text was clean JSON Lines in UTF-8 already. */
  readonly isClean: boolean;
}

async function* itemsOf(
  chunks: Chunks,
  settings: ReadSettings,
): AsyncIterable<{ bytes: Buffer; lines: readonly number[] }> {
  const cutter = new ItemCutter(settings);
  for await (const chunk of chunks) yield cutter.cut(chunk);
  cutter.finish();
}

/** Hands on a part as blocks of clean lines, and says whether it was stored so. */
export async function scanPart(
  { name, text, reject }: TextPart,
  scanner: Scanner,
  settings: ReadSettings,
  onBlock: (block: Buffer, rows: number, cells: number) => Promise<void> | void,
): Promise<boolean> {
  const [head, whole] = await peek(text, HEAD_BYTES);
  const isCut = hasItems(head.subarray(0, HEAD_BYTES), name);
  // In a cut text, the scanner's lines are the items.
  let items = { first: 1, lines: [] as readonly number[] };
  const line = (): number => (isCut ? (items.lines[scanner.line - items.first] ?? 0) : scanner.line);
  const place = (): string => (isCut ? `item ${scanner.line}, at line ${line()},` : `line ${line()}`);
  const scan = async (block: Buffer): Promise<void> => {
    const { rows, cells } = scanner.scan(
      block,
      text.fault,
      reject && ((fault, bytes) => reject(line(), `${place()} ${fault}`, bytes)),
    );
    await onBlock(block, rows, cells);
  };
  scanner.line = 1;
  try {
    if (!isCut) for await (const block of cutAtLines(whole, settings)) await scan(block);
    else {
      for await (const { bytes, lines } of itemsOf(whole, settings)) {
        items = { first: scanner.line, lines };
        await scan(bytes);
      }
    }
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`${place()} ${error.message}`) : error;
  }
  return !isCut && !text.isTranscoded && !scanner.hasEdited;
}

/** The shape of the lines that are kept, without the traces of those that a first pass rejected half-way. */
async function shapeOfKept(parts: Parts, reading: Reading): Promise<Shape> {
  const { settings, parses } = reading;
  const [judge, kept] = [0, 1].map(() => new Scanner(new Shape(settings, parses), settings)) as [Scanner, Scanner];
  const quiet = { ...reading, notice: () => undefined, reject: () => undefined };
  await forEachPart(parts, quiet, async (part) => {
    await scanPart(part, judge, settings, (block) => void kept.scan(block, ""));
  });
  return kept.row;
}

/** For at least one row. */
export function surveyOf(row: Shape, sizes: RowSizes, { parses }: Reading): Survey {
  if (row.fields.size === 0 && !parses)
    throw new InputError("all its objects are empty, so it has no column. Remove it.");
  row.settle();
  const { rows, bytes } = sizes;
  return {
    fields: fieldsOf(row),
    unparsed: parses && row.unparsed,
    rows,
    bytes,
    groupRows: sizes.groupRows(row.totalFields),
  };
}

/** Reads all the parts once. If it `skims`, the insides of strings are left for DuckDB to check. */
export async function passOver(
  parts: Parts,
  reading: Reading,
  skims: boolean,
  onBlock?: (block: Buffer) => void,
): Promise<Pass> {
  const { settings, parses, signal, notice } = reading;
  const [scanner, sizes] = [new Scanner(new Shape(settings, parses), settings, skims), new RowSizes()];
  let isClean = true;
  await forEachPart(parts, reading, async (part) => {
    const wasClean = await scanPart(part, scanner, settings, (block, rows, cells) => {
      signal.throwIfAborted();
      sizes.add(block.length, rows, cells);
      onBlock?.(block);
    });
    isClean &&= wasClean;
  });
  const pass = { lineBytes: sizes.largestBlock, isClean };
  if (sizes.rows === 0) return { ...pass, survey: undefined };
  if (scanner.repairs > 0) notice(`lone surrogates replaced by U+FFFD: ${scanner.repairs}.`);
  const row = scanner.hasStrays ? await shapeOfKept(parts, reading) : scanner.row;
  return { ...pass, survey: surveyOf(row, sizes, reading) };
}

export const mendsLines = ({ reject, settings }: Reading): boolean =>
  reject !== undefined || settings.loneSurrogates === "replace";

/** Skimming is faster, but only the full check knows the first bad line and its cause, and can reject or repair it. */
export async function skimmingFirst<Result>(
  reading: Reading,
  read: (skims: boolean) => Promise<Result>,
): Promise<Result> {
  if (mendsLines(reading)) return read(false);
  try {
    return await read(true);
  } catch (error) {
    if (reading.signal.aborted || error instanceof ExpansionError || codeOf(error) !== undefined) throw error;
    return read(false);
  }
}
