// Describes a file of JSON records without writing anything, and finds out whether DuckDB can read it as it is stored.
import { InputError, messageOf, rethrowBug } from "../../errors.js";
import type { Survey } from "../../survey.js";
import { Expansion } from "../expansion.js";
import type { Surveying, Surveyor } from "../format.js";
import { tooLarge } from "../read-settings.js";
import { RowSizes } from "../row-sizes.js";
import { wholeFile } from "../text/parts.js";
import { hasLongWindow, HEADER_BYTES, isZstd, mostUnpackedBytes } from "../text/zstd-frame.js";
import { jsonObjects } from "./columns.js";
import { mendsLines, passOver, skimmingFirst, surveyOf } from "./pass.js";
import { Scanner } from "./scanner.js";
import { Shape } from "./shape.js";

/** DuckDB sets twice as much memory aside. A file with a longer line is surveyed without it. */
const LONGEST_LINE_BYTES = 4 << 20;
/** Room for the blanks that DuckDB has trimmed from a line, and for enough lines in each batch. */
const SPARE_BYTES = 1 << 19;

/** DuckDB's name for the compression of a file that starts so, if DuckDB can undo it. */
function compressionOf(head: Buffer): string | undefined {
  if (isZstd(head)) return hasLongWindow(head) ? undefined : "zstd";
  if (head.toString("hex", 0, 2) === "1f8b") return "gzip";
  return /^[{ \t\r\n]/.test(head.toString("latin1")) ? "uncompressed" : undefined;
}

/** Whether DuckDB may unpack a zstd file for the survey. It would not notice one that is cut short or unpacks to too much. */
async function isWholeZstd({ source, settings }: Surveying): Promise<boolean> {
  const bytes = await mostUnpackedBytes(source);
  return bytes !== undefined && new Expansion(source.size, settings).hasRoomFor(bytes);
}

/** DuckDB unpacks zstd twice as fast as WebAssembly does, and checks the strings on the way. */
async function surveyThroughDuckDb(surveying: Surveying): Promise<Survey | undefined> {
  const { settings, parses, readTexts } = surveying;
  const [scanner, sizes] = [new Scanner(new Shape(settings, parses), settings, true), new RowSizes()];
  const file = { compression: "zstd", lineBytes: LONGEST_LINE_BYTES };
  await readTexts?.(
    (path) => `SELECT json FROM ${jsonObjects({ ...file, path })}`,
    (line) => {
      if (line.length > settings.maxDocumentSize) throw new InputError(`A line ${tooLarge(settings)}`);
      sizes.add(line.length + 1, 1, scanner.scanLine(line));
    },
  );
  if (sizes.rows === 0) return undefined;
  return {
    ...surveyOf(scanner.row, sizes, surveying),
    readable: { ...file, lineBytes: sizes.largestBlock + SPARE_BYTES, isChecked: true },
  };
}

export const surveyJson: Surveyor = async (surveying) => {
  const { source, signal, readTexts } = surveying;
  const compression = compressionOf(await source.read(0, Math.min(HEADER_BYTES, source.size)));
  let failure: string | undefined;
  if (compression === "zstd" && readTexts && !mendsLines(surveying) && (await isWholeZstd(surveying))) {
    try {
      return await surveyThroughDuckDb(surveying);
    } catch (error) {
      signal.throwIfAborted();
      rethrowBug(error);
      failure = messageOf(error);
    }
  }
  const { survey, lineBytes, isClean } = await skimmingFirst(surveying, (skims) =>
    passOver(wholeFile(surveying), surveying, skims && failure === undefined),
  );
  if (failure !== undefined) surveying.onFallback(failure);
  return survey && { ...survey, readable: isClean && compression ? { compression, lineBytes } : undefined };
};
