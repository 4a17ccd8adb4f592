// Text formats take two passes. The first checks every line, finds the types, and leaves clean JSON Lines in the scratch
// folder. In the second, DuckDB converts that file, and has nothing to guess.
import { appendFileSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { quotePath, quoteText } from "../../sql-text.js";
import type { Decoding } from "../format.js";

const GROUP_BYTES = 32 << 20;
const MAX_GROUP_ROWS = 65_536;
/** What DuckDB spends on a value besides its text, NULL or not. */
const CELL_BYTES = 16;

export class StagedRows {
  readonly path: string;
  rows = 0;
  readonly #decoding: Decoding;
  #largestBlock = 0;
  #groupRows = MAX_GROUP_ROWS;
  #group = { rows: 0, bytes: 0 };

  constructor(decoding: Decoding) {
    this.#decoding = decoding;
    this.path = join(decoding.scratch, "rows.jsonl");
    writeFileSync(this.path, "");
  }

  /** Takes whole lines, with the number of their rows and of the cells that their lists fill. */
  append(block: Buffer, rows: number, cells: number): void {
    this.#decoding.signal.throwIfAborted();
    appendFileSync(this.path, block);
    this.rows += rows;
    this.#largestBlock = Math.max(this.#largestBlock, block.length);
    // DuckDB takes a row group's size only in rows, so the heaviest stretch of the file sets it.
    this.#group.rows += rows;
    this.#group.bytes += block.length + cells * CELL_BYTES;
    if (this.#group.bytes < GROUP_BYTES) return;
    this.#groupRows = Math.min(this.#groupRows, this.#group.rows);
    this.#group = { rows: 0, bytes: 0 };
  }

  /** Writes the target. `types` are those of the staged keys, `values` select from them, and a row has `fields` in all. */
  async convert(
    types: readonly (readonly [key: string, type: string])[],
    values: readonly string[],
    fields: number,
  ): Promise<void> {
    const { run, target } = this.#decoding;
    const columns = types.map(([key, type]) => `${quoteText(key)}: ${quoteText(type)}`);
    const groupRows = Math.max(1, Math.min(this.#groupRows, Math.floor(GROUP_BYTES / CELL_BYTES / fields)));
    const written = await run(`COPY (
      SELECT ${values.join(", ")} FROM read_json(${quotePath(this.path)}, columns = {${columns.join(", ")}},
        format = 'newline_delimited', records = true, compression = 'uncompressed', hive_partitioning = false,
        maximum_object_size = ${this.#largestBlock + 1})
      ) TO ${quoteText(target)} (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE ${groupRows},
      DICTIONARY_SIZE_LIMIT 0, USE_TMP_FILE false)`);
    if (written !== this.rows) throw new Error(`${this.rows} rows were read and ${written} were converted.`);
    await rm(this.path);
  }
}
