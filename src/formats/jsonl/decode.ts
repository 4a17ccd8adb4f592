import { codeOf, InputError } from "../../errors.js";
import { openLocalFile } from "../../storage/byte-source.js";
import { ExpansionError } from "../expansion.js";
import type { Decoder, Decoding } from "../format.js";
import type { ReadSettings } from "../read-settings.js";
import { peek, readRange } from "../text/bytes.js";
import type { Chunks } from "../text/chunks.js";
import { cutAtLines, LineFault } from "../text/line-blocks.js";
import { forEachPart, wholeFile, type Parts, type TextPart } from "../text/parts.js";
import { StagedRows } from "../text/staged-rows.js";
import { typeOf, valueOf } from "./columns.js";
import { hasItems, ItemCutter } from "./items.js";
import { Scanner } from "./scanner.js";
import { Shape } from "./shape.js";

const HEAD_BYTES = 1 << 20;

export const decodeJson: Decoder = (decoding) => decodeJsonParts(wholeFile(decoding), decoding);

/** Writes the objects of all the parts as one table. */
export async function decodeJsonParts(parts: Parts, decoding: Decoding): Promise<boolean> {
  if (decoding.reject) return convert(parts, decoding, false);
  try {
    return await convert(parts, decoding, true);
  } catch (error) {
    if (decoding.signal.aborted || error instanceof ExpansionError || codeOf(error) !== undefined) throw error;
    // Skimming is faster, but only the full check knows the first bad line and its cause.
    return convert(parts, decoding, false);
  }
}

async function convert(parts: Parts, decoding: Decoding, skims: boolean): Promise<boolean> {
  const { settings } = decoding;
  const staged = new StagedRows(decoding);
  const scanner = new Scanner(new Shape(settings), settings, skims);
  await forEachPart(parts, decoding, (part) => stage(part, scanner, staged, settings));
  if (staged.rows === 0) return false;
  const row = scanner.hasStrays ? await shapeOfClean(staged.path, settings) : scanner.row;
  if (row.fields.size === 0) throw new InputError("all its objects are empty, so it has no column. Remove it.");
  row.settle();
  const columns = [...row.fields.values()];
  await staged.convert(
    columns.map((column) => [column.name, typeOf(column)]),
    columns.map(valueOf),
    row.totalFields,
  );
  return true;
}

async function* itemsOf(
  chunks: Chunks,
  settings: ReadSettings,
): AsyncIterable<{ bytes: Buffer; lines: readonly number[] }> {
  const cutter = new ItemCutter(settings);
  for await (const chunk of chunks) yield cutter.cut(chunk);
  cutter.finish();
}

async function stage(part: TextPart, scanner: Scanner, staged: StagedRows, settings: ReadSettings): Promise<void> {
  const { name, text, reject } = part;
  const [head, whole] = await peek(text, HEAD_BYTES);
  const isCut = hasItems(head.subarray(0, HEAD_BYTES), name);
  // In a cut text, the scanner's lines are the items.
  let items = { first: 1, lines: [] as readonly number[] };
  const line = (): number => (isCut ? (items.lines[scanner.line - items.first] ?? 0) : scanner.line);
  const place = (): string => (isCut ? `item ${scanner.line}, at line ${line()},` : `line ${line()}`);
  const scan = (block: Buffer): void => {
    const { rows, cells } = scanner.scan(
      block,
      text.fault,
      reject && ((fault, bytes) => reject(line(), `${place()} ${fault}`, bytes)),
    );
    staged.append(block, rows, cells);
  };
  scanner.line = 1;
  try {
    if (!isCut) for await (const block of cutAtLines(whole, settings)) scan(block);
    else {
      for await (const { bytes, lines } of itemsOf(whole, settings)) {
        items = { first: scanner.line, lines };
        scan(bytes);
      }
    }
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`${place()} ${error.message}`) : error;
  }
}

/** The shape of the lines that were kept, without the traces of those that were rejected half-way. */
async function shapeOfClean(path: string, settings: ReadSettings): Promise<Shape> {
  const scanner = new Scanner(new Shape(settings), settings);
  const source = await openLocalFile(path);
  try {
    for await (const block of cutAtLines(readRange(source), settings)) scanner.scan(block, "");
  } finally {
    await source.close();
  }
  return scanner.row;
}
