// Two passes. The first checks every line, finds the types and leaves clean UTF-8 in the scratch folder. In the
// second, DuckDB converts that file.
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../errors.js";
import { quoteText } from "../../sql-text.js";
import type { Decoder, Decoding } from "../format.js";
import { decompress, readRange, type Chunks } from "../text/bytes.js";
import { selectRows } from "./columns.js";
import { Scanner } from "./scanner.js";
import { Shape } from "./shape.js";
import { LineFault, readLineBlocks } from "../text/line-blocks.js";

const GROUP_BYTES = 32 << 20;
const MAX_GROUP_ROWS = 65_536;
/** What DuckDB spends on a value besides its text, NULL or not. */
const CELL_BYTES = 16;

/** One file's worth of lines. */
export interface Part {
  /** Its name in an archive. */
  readonly member?: string;
  readonly chunks: Chunks;
}

export const decodeJsonLines: Decoder = (decoding) => decodeParts([{ chunks: readRange(decoding.source) }], decoding);

/** Writes the lines of all the parts as one table. */
export async function decodeParts(parts: Iterable<Part> | AsyncIterable<Part>, decoding: Decoding): Promise<boolean> {
  const { scratch, target, run, signal } = decoding;
  const path = join(scratch, "rows.jsonl");
  const row = new Shape();
  const scanner = new Scanner(row);
  const file = await open(path, "w");
  let largestBlock = 0;
  let groupRows = MAX_GROUP_ROWS;
  let group = { firstRow: 0, bytes: 0 };
  try {
    for await (const block of scanParts(parts, scanner)) {
      signal.throwIfAborted();
      await file.appendFile(block.bytes);
      largestBlock = Math.max(largestBlock, block.bytes.length);
      // DuckDB takes a row group's size only in rows, so the heaviest stretch of the file sets it.
      group.bytes += block.bytes.length + block.cells * CELL_BYTES;
      if (group.bytes >= GROUP_BYTES) {
        groupRows = Math.min(groupRows, scanner.rows - group.firstRow);
        group = { firstRow: scanner.rows, bytes: 0 };
      }
    }
  } finally {
    await file.close();
  }
  if (scanner.rows === 0) return false;
  if (row.fields.size === 0) throw new InputError("all its objects are empty, so it has no column. Remove it.");
  row.settle();
  groupRows = Math.max(1, Math.min(groupRows, Math.floor(GROUP_BYTES / CELL_BYTES / row.totalFields)));
  await run(`COPY (${selectRows(row, path, largestBlock + 1)}) TO ${quoteText(target)}
    (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE ${groupRows}, DICTIONARY_SIZE_LIMIT 0,
    USE_TMP_FILE false)`);
  await rm(path);
  return true;
}

async function* scanParts(
  parts: Iterable<Part> | AsyncIterable<Part>,
  scanner: Scanner,
): AsyncIterable<{ bytes: Buffer; cells: number }> {
  for await (const { member, chunks } of parts) {
    scanner.line = 1;
    try {
      for await (const bytes of readLineBlocks(decompress(chunks))) yield { bytes, cells: scanner.scan(bytes) };
    } catch (error) {
      if (!(error instanceof LineFault || error instanceof InputError)) throw error;
      const place = member === undefined ? "" : `in its member ${JSON.stringify(member)}, `;
      throw new InputError(`${place}${error instanceof LineFault ? `line ${scanner.line} ` : ""}${error.message}`);
    }
  }
}
