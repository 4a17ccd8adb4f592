import type { Cells } from "./format.js";

const GROUP_BYTES = 32 << 20;
const MAX_GROUP_ROWS = 65_536;
/** What DuckDB spends on a value besides its text, NULL or not. */
const CELL_BYTES = 16;

/** Counts the rows of a file as they stream by, and finds how many of them fit into a row group. */
export class RowSizes {
  rows = 0;
  bytes = 0;
  largestBlock = 0;
  #groupRows = MAX_GROUP_ROWS;
  #group = { rows: 0, bytes: 0 };

  /** Takes a block of whole rows, with the number of cells that their lists fill. */
  add(bytes: number, rows: number, cells: number): void {
    this.rows += rows;
    this.bytes += bytes;
    this.largestBlock = Math.max(this.largestBlock, bytes);
    // DuckDB takes a row group's size only in rows, so the heaviest stretch of the file sets it.
    this.#group.rows += rows;
    this.#group.bytes += bytes + cells * CELL_BYTES;
    if (this.#group.bytes < GROUP_BYTES) return;
    this.#groupRows = Math.min(this.#groupRows, this.#group.rows);
    this.#group = { rows: 0, bytes: 0 };
  }

  /** For rows that have so many fields in all. */
  groupRows(fields: number): number {
    return Math.max(1, Math.min(this.#groupRows, Math.floor(GROUP_BYTES / CELL_BYTES / fields)));
  }
}

/** Roughly, since it counts a string's UTF-16 units. */
export function bytesOfRow(row: Cells): number {
  return row.reduce<number>(
    (sum, cell) => sum + (typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 0),
    0,
  );
}
