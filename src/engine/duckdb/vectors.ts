// The one file that knows how DuckDB lays a vector out. Vectors must be flat, as those of a scalar function and of a
// fetched chunk are. The bindings copy whatever is read, so a result outlives its chunk; a reader does not.
import duckdb from "@duckdb/node-bindings";

/** A string's cell: a 32-bit length, then either the bytes themselves or a prefix and a pointer to them. */
const CELL_BYTES = 16;
const INLINE_OFFSET = 4;
const MAX_INLINE_BYTES = 12;
const POINTER_OFFSET = 8;

/** A list's cell: its start in the child vector and its length, 64 bits each. */
const LIST_CELL_BYTES = 16;

/** Less than a page, so that each byte between two strings shares a page with one of them, and is safe to read. */
const MAX_GAP_BYTES = 1024;
const MAX_RUN_BYTES = 1 << 18;
const LEAST_RELEASED_BYTES = 1 << 14;

const maskBytes = (rowCount: number): number => Math.ceil(rowCount / 64) * 8;

/** One bit a row, lowest first, set where the row is not NULL. Null when the vector has no mask, and so no NULL. */
export function validityMask(vector: duckdb.Vector, rowCount: number): Uint8Array | null {
  return duckdb.vector_get_validity(vector, maskBytes(rowCount));
}

/** Tells whether a row is not NULL. */
export function validityReader(vector: duckdb.Vector, rowCount: number): (row: number) => boolean {
  const mask = validityMask(vector, rowCount);
  return mask ? (row) => ((mask[row >> 3] ?? 0) & (1 << (row & 7))) !== 0 : () => true;
}

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/** Frees a copy now. Left to the collector, each would take fresh pages, which costs more than copying. */
function release(buffer: ArrayBufferLike): void {
  nowhere.postMessage(null, [buffer as ArrayBuffer]);
}

/** As {@link bytesReader}, but a row's bytes last only until the next is read. */
export function passingBytesReader(vector: duckdb.Vector, rowCount: number): (row: number) => Uint8Array | null {
  return bytesReader(vector, rowCount, release);
}

/** Reads the rows of a VARCHAR or BLOB vector, without decoding them. Fastest when the rows are read in order. */
export function bytesReader(
  vector: duckdb.Vector,
  rowCount: number,
  onPassed?: typeof release,
): (row: number) => Uint8Array | null {
  const isValid = validityReader(vector, rowCount);
  const { buffer, byteOffset } = duckdb.vector_get_data(vector, rowCount * CELL_BYTES);
  const cells = new DataView(buffer, byteOffset, rowCount * CELL_BYTES);
  const lengthOf = (row: number): number => cells.getUint32(row * CELL_BYTES, true);
  // Only the low half is a number: a tag in a pointer's top byte would not fit in a double.
  const addressOf = (row: number): number => cells.getUint32(row * CELL_BYTES + POINTER_OFFSET, true);
  const segmentOf = (row: number): number => cells.getInt32(row * CELL_BYTES + POINTER_OFFSET + 4, true);
  let run = { firstRow: 0, endRow: 0, address: 0, buffer, byteOffset };

  /** A copy costs far more than its bytes do, so one copy takes all the next strings that lie side by side. */
  function copyRun(firstRow: number): typeof run {
    const address = addressOf(firstRow);
    let end = address + lengthOf(firstRow);
    let endRow = firstRow + 1;
    for (; endRow < rowCount; endRow++) {
      if (!isValid(endRow) || lengthOf(endRow) <= MAX_INLINE_BYTES) continue;
      const gap = addressOf(endRow) - end;
      const nextEnd = end + gap + lengthOf(endRow);
      if (segmentOf(endRow) !== segmentOf(firstRow) || gap < 0 || gap > MAX_GAP_BYTES) break;
      if (nextEnd - address > MAX_RUN_BYTES) break;
      end = nextEnd;
    }
    const pointer = byteOffset + firstRow * CELL_BYTES + POINTER_OFFSET;
    if (run.endRow > 0 && run.buffer.byteLength >= LEAST_RELEASED_BYTES) onPassed?.(run.buffer);
    const copy = duckdb.get_data_from_pointer(buffer as ArrayBuffer, pointer, end - address);
    return { firstRow, endRow, address, buffer: copy.buffer, byteOffset: copy.byteOffset };
  }

  return (row) => {
    // The cell of a NULL row holds anything, a wild pointer included.
    if (!isValid(row)) return null;
    const length = lengthOf(row);
    if (length <= MAX_INLINE_BYTES)
      return new Uint8Array(buffer, byteOffset + row * CELL_BYTES + INLINE_OFFSET, length);
    if (row < run.firstRow || row >= run.endRow) run = copyRun(row);
    return new Uint8Array(run.buffer, run.byteOffset + addressOf(row) - run.address, length);
  };
}

/** The lengths in bytes of the rows of a VARCHAR or BLOB vector, without reading them. A NULL row has length 0. */
export function stringLengths(vector: duckdb.Vector, rowCount: number): Uint32Array {
  const isValid = validityReader(vector, rowCount);
  const cells = fixedCells(vector, rowCount, CELL_BYTES);
  const lengths = new Uint32Array(rowCount);
  for (let row = 0; row < rowCount; row++) if (isValid(row)) lengths[row] = cells.getUint32(row * CELL_BYTES, true);
  return lengths;
}

/** The cells of a vector whose values are `width` bytes each. That of a NULL row holds anything. */
export function fixedCells(vector: duckdb.Vector, rowCount: number, width: number): DataView {
  if (rowCount === 0) return new DataView(new ArrayBuffer(0));
  const { buffer, byteOffset, byteLength } = duckdb.vector_get_data(vector, rowCount * width);
  return new DataView(buffer, byteOffset, byteLength);
}

/** The rows of a LIST or MAP vector, as ranges of its child. They may overlap, and lie in any order. */
export interface Lists {
  readonly child: duckdb.Vector;
  readonly childCount: number;
  readonly startOf: (row: number) => number;
  /** 0 for a NULL row. */
  readonly lengthOf: (row: number) => number;
}

export function listsOf(vector: duckdb.Vector, rowCount: number): Lists {
  const isValid = validityReader(vector, rowCount);
  const cells = fixedCells(vector, rowCount, LIST_CELL_BYTES);
  return {
    child: duckdb.list_vector_get_child(vector),
    childCount: duckdb.list_vector_get_size(vector),
    startOf: (row) => cells.getUint32(row * LIST_CELL_BYTES, true),
    lengthOf: (row) => (isValid(row) ? cells.getUint32(row * LIST_CELL_BYTES + 8, true) : 0),
  };
}

/** Reads the rows of a VARCHAR vector as strings. */
export function textReader(vector: duckdb.Vector, rowCount: number): (row: number) => string | null {
  const bytesAt = passingBytesReader(vector, rowCount);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  return (row) => {
    const bytes = bytesAt(row);
    return bytes && decoder.decode(bytes);
  };
}

/** Makes a row NULL, in a vector of any type that has no children. */
export function writeNull(vector: duckdb.Vector, row: number): void {
  duckdb.vector_ensure_validity_writable(vector);
  const mask = duckdb.vector_get_validity(vector, maskBytes(row + 1));
  duckdb.validity_set_row_invalid(mask, row);
  duckdb.copy_data_to_vector_validity(vector, 0, mask.buffer as ArrayBuffer, mask.byteOffset, mask.length);
}

/** Copies a value into a row of a VARCHAR or BLOB vector. Bytes for a VARCHAR must be valid UTF-8. */
export function writeString(vector: duckdb.Vector, row: number, value: string | Uint8Array | null): void {
  if (value === null) writeNull(vector, row);
  else if (typeof value === "string") duckdb.vector_assign_string_element(vector, row, value);
  else duckdb.vector_assign_string_element_len(vector, row, value);
}

/** Copies the cells of a fixed-width vector, from its first row on. */
export function writeCells(vector: duckdb.Vector, cells: ArrayBufferView): void {
  if (cells.byteLength === 0) return;
  duckdb.copy_data_to_vector(vector, 0, cells.buffer as ArrayBuffer, cells.byteOffset, cells.byteLength);
}

/** A mask for `writeValidity` in which every row is NULL. */
export function emptyMask(rowCount: number): Uint8Array {
  return new Uint8Array(maskBytes(rowCount));
}

export function setValid(mask: Uint8Array, row: number): void {
  mask[row >> 3] = (mask[row >> 3] ?? 0) | (1 << (row & 7));
}

/** Says which rows are not NULL. Under a NULL struct or array, the children's rows must be NULL too. */
export function writeValidity(vector: duckdb.Vector, mask: Uint8Array): void {
  if (mask.length === 0) return;
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, mask.buffer as ArrayBuffer, mask.byteOffset, mask.length);
}

/** Lays out lists of these lengths end to end, and gives the child vector, to be filled with `childCount` rows. */
export function writeLists(vector: duckdb.Vector, lengths: Uint32Array): Pick<Lists, "child" | "childCount"> {
  const cells = new DataView(new ArrayBuffer(lengths.length * LIST_CELL_BYTES));
  let childCount = 0;
  lengths.forEach((length, row) => {
    cells.setUint32(row * LIST_CELL_BYTES, childCount, true);
    cells.setUint32(row * LIST_CELL_BYTES + 8, length, true);
    childCount += length;
  });
  // The bindings take sizes as 32-bit numbers, and would wrap a larger one.
  if (childCount >= 2 ** 31) throw new Error(`${lengths.length} lists hold ${childCount} items, which is too many`);
  writeCells(vector, cells);
  duckdb.list_vector_reserve(vector, childCount);
  duckdb.list_vector_set_size(vector, childCount);
  return { child: duckdb.list_vector_get_child(vector), childCount };
}
