// Text formats are decoded in two passes. The first checks every line, finds the types, and leaves clean JSON Lines in
// the scratch folder. In the second, DuckDB converts that file, and has nothing to guess.
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { quotePath, quoteText } from "../../sql-text.js";
import type { Survey } from "../../survey.js";
import type { Decoding } from "../format.js";
import { RowSizes } from "../row-sizes.js";

/** Writes the decoder's target from a query on the staged file. */
export async function writeStaged(
  { run, target }: Decoding,
  query: string,
  { rows, groupRows }: Pick<Survey, "rows" | "groupRows">,
): Promise<void> {
  const written = await run(`COPY (${query}) TO ${quoteText(target)} (FORMAT parquet, COMPRESSION zstd,
    COMPRESSION_LEVEL 1, ROW_GROUP_SIZE ${groupRows}, DICTIONARY_SIZE_LIMIT 0, USE_TMP_FILE false)`);
  if (written !== rows) throw new Error(`${rows} rows were read and ${written} were converted.`);
}

/** The staged file of a format whose decoder makes the JSON itself. */
export class StagedRows {
  readonly #path: string;
  readonly #decoding: Decoding;
  readonly #sizes = new RowSizes();

  constructor(decoding: Decoding) {
    this.#decoding = decoding;
    this.#path = join(decoding.scratch, "rows.jsonl");
    writeFileSync(this.#path, "");
  }

  get rows(): number {
    return this.#sizes.rows;
  }

  /** Takes whole lines, with the number of their rows and of the cells that their lists fill. */
  append(block: Buffer, rows: number, cells: number): void {
    this.#decoding.signal.throwIfAborted();
    appendFileSync(this.#path, block);
    this.#sizes.add(block.length, rows, cells);
  }

  /** Writes the target. `types` are those of the staged keys, `values` select from them, and a row has `fields` in all. */
  convert(
    types: readonly (readonly [key: string, type: string])[],
    values: readonly string[],
    fields: number,
  ): Promise<void> {
    const columns = types.map(([key, type]) => `${quoteText(key)}: ${quoteText(type)}`);
    const query = `SELECT ${values.join(", ")}
      FROM read_json(${quotePath(this.#path)}, columns = {${columns.join(", ")}},
        format = 'newline_delimited', records = true, compression = 'uncompressed', hive_partitioning = false,
        maximum_object_size = ${this.#sizes.largestBlock + 1})`;
    return writeStaged(this.#decoding, query, { rows: this.rows, groupRows: this.#sizes.groupRows(fields) });
  }
}
