import { MalformedError, Struct, Type, type Value } from "./thrift.js";

const MAX_DEPTH = 64;

/** Reads the struct at the start of `bytes`. Its binary values are views of `bytes`. */
export function decodeStruct(bytes: Buffer): { struct: Struct; length: number } {
  const reader = new Reader(bytes);
  return { struct: reader.struct(0), length: reader.position };
}

export function encodeStruct(struct: Struct): Buffer {
  const writer = new Writer();
  writer.value(struct);
  return writer.written();
}

class Reader {
  position = 0;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  struct(depth: number): Struct {
    const fields = new Map<number, Value>();
    for (let id = 0, header = this.#byte(); header !== 0; header = this.#byte()) {
      id = header >> 4 ? id + (header >> 4) : Number(this.#signed());
      const type = header & 15;
      fields.set(id, type === Type.true || type === Type.false ? { type } : this.#value(type, depth + 1));
    }
    return new Struct(fields);
  }

  #value(type: number, depth: number): Value {
    if (depth > MAX_DEPTH) throw new MalformedError("values are nested too deeply");
    switch (type) {
      // In a collection a boolean takes a byte, and writers differ on which means false.
      case Type.true:
      case Type.false:
      case Type.byte:
        return { type: Type.byte, integer: (this.#byte() << 24) >> 24 };
      case Type.i16:
      case Type.i32:
      case Type.i64:
        return { type, integer: this.#signed() };
      case Type.double:
        return { type, bytes: this.#take(8) };
      case Type.uuid:
        return { type, bytes: this.#take(16) };
      case Type.binary:
        return { type, bytes: this.#take(Number(this.#unsigned())) };
      case Type.list:
      case Type.set: {
        const header = this.#byte();
        const items: Value[] = [];
        const count = header >> 4 === 15 ? Number(this.#unsigned()) : header >> 4;
        while (items.length < count) items.push(this.#value(header & 15, depth + 1));
        return { type, itemType: header & 15, items };
      }
      case Type.map: {
        const count = Number(this.#unsigned());
        const itemType = count > 0 ? this.#byte() : 0;
        const items: Value[] = [];
        while (items.length < 2 * count) {
          items.push(this.#value(itemType >> 4, depth + 1), this.#value(itemType & 15, depth + 1));
        }
        return { type, itemType, items };
      }
      case Type.struct:
        return this.struct(depth);
      default:
        throw new MalformedError(`a value has the unknown type ${type}`);
    }
  }

  #byte(): number {
    const byte = this.#bytes[this.position++];
    if (byte === undefined) throw new MalformedError("it ends inside a value");
    return byte;
  }

  #take(length: number): Buffer {
    if (length > this.#bytes.length - this.position) throw new MalformedError("it ends inside a value");
    return this.#bytes.subarray(this.position, (this.position += length));
  }

  #unsigned(): number | bigint {
    let small = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.#byte();
      small += (byte & 127) * scale;
      if (byte < 128) return small;
    }
    let large = BigInt(small);
    for (let shift = 49n; shift < 70n; shift += 7n) {
      const byte = this.#byte();
      large |= BigInt(byte & 127) << shift;
      if (byte < 128) return large;
    }
    throw new MalformedError("a number is too long");
  }

  #signed(): number | bigint {
    const zigzag = this.#unsigned();
    if (typeof zigzag === "bigint") return (zigzag >> 1n) ^ -(zigzag & 1n);
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}

class Writer {
  #bytes = Buffer.allocUnsafe(4096);
  #length = 0;

  written(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  value(value: Value): void {
    switch (value.type) {
      case Type.true:
      case Type.false: {
        this.#byte(value.type);
        return;
      }
      case Type.byte: {
        this.#byte(Number(value.integer) & 255);
        return;
      }
      case Type.i16:
      case Type.i32:
      case Type.i64: {
        this.#signed(value.integer);
        return;
      }
      case Type.double:
      case Type.uuid:
      case Type.binary:
        if (value.type === Type.binary) this.#unsigned(value.bytes.length);
        this.#reserve(value.bytes.length);
        this.#length += value.bytes.copy(this.#bytes, this.#length);
        return;
      case Type.list:
      case Type.set:
        this.#byte((Math.min(value.items.length, 15) << 4) | value.itemType);
        if (value.items.length >= 15) this.#unsigned(value.items.length);
        {
          value.items.forEach((item) => this.value(item));
          return;
        }
      case Type.map:
        this.#unsigned(value.items.length / 2);
        if (value.items.length > 0) this.#byte(value.itemType);
        {
          value.items.forEach((item) => this.value(item));
          return;
        }
      case Type.struct: {
        this.#struct(value);
        return;
      }
    }
  }

  #struct({ fields }: Struct): void {
    let previous = 0;
    for (const [id, value] of fields) {
      if (id > previous && id - previous <= 15) {
        this.#byte(((id - previous) << 4) | value.type);
      } else {
        this.#byte(value.type);
        this.#signed(id);
      }
      if (value.type !== Type.true && value.type !== Type.false) this.value(value);
      previous = id;
    }
    this.#byte(0);
  }

  #reserve(extra: number): void {
    if (this.#length + extra <= this.#bytes.length) return;
    this.#bytes = Buffer.concat([this.written()], 2 * (this.#length + extra));
  }

  #byte(byte: number): void {
    this.#reserve(1);
    this.#bytes[this.#length++] = byte;
  }

  #unsigned(integer: number): void {
    for (; integer >= 128; integer = Math.floor(integer / 128)) this.#byte((integer % 128) | 128);
    this.#byte(integer);
  }

  #signed(integer: number | bigint): void {
    if (typeof integer === "number" && Math.abs(integer) < 2 ** 52) {
      this.#unsigned(integer < 0 ? -2 * integer - 1 : 2 * integer);
      return;
    }
    let zigzag = integer < 0 ? -2n * BigInt(integer) - 1n : 2n * BigInt(integer);
    for (; zigzag >= 128n; zigzag >>= 7n) this.#byte(Number(zigzag & 127n) | 128);
    this.#byte(Number(zigzag));
  }
}
