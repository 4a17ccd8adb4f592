import { MalformedError } from "../footer/thrift.js";

/** A table in a FlatBuffer. Unlike the library's reader it checks bounds, since the bytes are a user's. */
export class FlatTable {
  readonly #bytes: Buffer;
  readonly #position: number;
  /** Shared by the tables of one buffer, so that offsets that lead to one table again and again cannot run away. */
  readonly #budget: { bytes: number };

  private constructor(bytes: Buffer, position: number, budget: { bytes: number }) {
    this.#bytes = bytes;
    this.#position = position;
    this.#budget = budget;
    budget.bytes -= 4;
    if (budget.bytes < 0) throw new MalformedError("there are more tables than bytes for them");
  }

  /** Reading past the end, here or later, throws a RangeError. */
  static root(bytes: Buffer): FlatTable {
    return new FlatTable(bytes, bytes.readUInt32LE(0), { bytes: 16 * bytes.length });
  }

  integer(slot: number, width: 1 | 2 | 4, fallback = 0): number {
    const position = this.#locate(slot);
    return position === undefined ? fallback : this.#bytes.readIntLE(position, width);
  }

  bytes(slot: number): Buffer | undefined {
    const position = this.#follow(slot);
    if (position === undefined) return undefined;
    const end = position + 4 + this.#bytes.readUInt32LE(position);
    if (end > this.#bytes.length) throw new RangeError("A string ends outside its buffer.");
    return this.#bytes.subarray(position + 4, end);
  }

  table(slot: number): FlatTable | undefined {
    const position = this.#follow(slot);
    return position === undefined ? undefined : new FlatTable(this.#bytes, position, this.#budget);
  }

  tables(slot: number): FlatTable[] {
    const position = this.#follow(slot);
    if (position === undefined) return [];
    const tables: FlatTable[] = [];
    const count = this.#bytes.readUInt32LE(position);
    for (let item = position + 4; tables.length < count; item += 4) {
      tables.push(new FlatTable(this.#bytes, item + this.#bytes.readUInt32LE(item), this.#budget));
    }
    return tables;
  }

  #locate(slot: number): number | undefined {
    const vtable = this.#position - this.#bytes.readInt32LE(this.#position);
    const entry = 4 + 2 * slot;
    const offset = entry < this.#bytes.readUInt16LE(vtable) ? this.#bytes.readUInt16LE(vtable + entry) : 0;
    return offset === 0 ? undefined : this.#position + offset;
  }

  #follow(slot: number): number | undefined {
    const position = this.#locate(slot);
    return position === undefined ? undefined : position + this.#bytes.readUInt32LE(position);
  }
}
