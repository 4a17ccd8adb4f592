import { createRequire } from "node:module";
import type { Builder } from "flatbuffers";
import { MalformedError, required } from "../footer/thrift.js";
import { Arrow, type ArrowField, type ArrowType } from "./arrow-field.js";
import type { Entry } from "./entries.js";
import { FlatTable } from "./flat-table.js";

/** The key under which Arrow's writers keep their schema: an IPC message, in base64. */
export const ARROW_SCHEMA = "ARROW:schema";

export interface ArrowSchema {
  readonly version: number;
  readonly fields: readonly ArrowField[];
  readonly metadata: readonly Entry[];
}

// The slots of the tables in Arrow's Message.fbs and Schema.fbs.
const Message = { version: 0, headerType: 1, header: 2 } as const;
const Schema = { fields: 1, metadata: 2 } as const;
const Field = { name: 0, nullable: 1, typeId: 2, type: 3, dictionary: 4, children: 5, metadata: 6 } as const;
const Dictionary = { id: 0, index: 1, ordered: 2 } as const;
const Pair = { key: 0, value: 1 } as const;
const MOST_SLOTS = 7;
const SCHEMA_HEADER = 1;
const CONTINUATION = -1;

/** The fields of each type's table that has any: a string, or an integer's width and default. */
const PARAMETERS: Readonly<Record<number, readonly ("string" | { width: 1 | 2 | 4; fallback?: number })[]>> = {
  [Arrow.int]: [{ width: 4 }, { width: 1 }],
  [Arrow.float]: [{ width: 2 }],
  [Arrow.decimal]: [{ width: 4 }, { width: 4 }, { width: 4, fallback: 128 }],
  [Arrow.date]: [{ width: 2, fallback: 1 }],
  [Arrow.time]: [
    { width: 2, fallback: 1 },
    { width: 4, fallback: 32 },
  ],
  [Arrow.timestamp]: [{ width: 2 }, "string"],
  [Arrow.interval]: [{ width: 2 }],
  [Arrow.fixedBinary]: [{ width: 4 }],
  [Arrow.fixedList]: [{ width: 4 }],
  [Arrow.map]: [{ width: 1 }],
  [Arrow.duration]: [{ width: 2, fallback: 1 }],
};

/** Undefined for a schema that is absent, damaged or of types unknown here: the file is readable without one. */
export function decodeArrowSchema(base64: string | undefined): ArrowSchema | undefined {
  if (base64 === undefined) return undefined;
  try {
    const bytes = Buffer.from(base64, "base64");
    const message = FlatTable.root(bytes.subarray(bytes.readInt32LE(0) === CONTINUATION ? 8 : 4));
    const schema = message.table(Message.header);
    if (!schema || message.integer(Message.headerType, 1) !== SCHEMA_HEADER) return undefined;
    return {
      version: message.integer(Message.version, 2),
      fields: schema.tables(Schema.fields).map(decodeField),
      metadata: schema.tables(Schema.metadata).map(decodeEntry),
    };
  } catch (error) {
    if (error instanceof RangeError || error instanceof MalformedError) return undefined;
    throw error;
  }
}

function decodeField(field: FlatTable): ArrowField {
  const dictionary = field.table(Field.dictionary);
  const index = dictionary?.table(Dictionary.index);
  return {
    name: field.bytes(Field.name)?.toString() ?? "",
    nullable: field.integer(Field.nullable, 1) !== 0,
    type: decodeType(field.integer(Field.typeId, 1), required(field.table(Field.type), "a field's type")),
    dictionary: dictionary && {
      index: index ? decodeType(Arrow.int, index) : { id: Arrow.int, parameters: [32, 1] },
      ordered: dictionary.integer(Dictionary.ordered, 1) !== 0,
    },
    children: field.tables(Field.children).map(decodeField),
    metadata: field.tables(Field.metadata).map(decodeEntry),
  };
}

function decodeType(id: number, table: FlatTable): ArrowType {
  if (id < Arrow.null || id > Arrow.last || id === Arrow.union) throw new MalformedError("parquet has no such type");
  const parameters = (PARAMETERS[id] ?? []).map((parameter, slot) =>
    parameter === "string"
      ? (table.bytes(slot)?.toString() ?? "")
      : table.integer(slot, parameter.width, parameter.fallback),
  );
  return { id, parameters };
}

function decodeEntry(pair: FlatTable): Entry {
  return { key: pair.bytes(Pair.key) ?? Buffer.alloc(0), value: pair.bytes(Pair.value) };
}

export function encodeArrowSchema(schema: ArrowSchema): string {
  const message = new SchemaEncoder().message(schema);
  const framed = Buffer.alloc(8 + Math.ceil(message.length / 8) * 8);
  framed.writeInt32LE(CONTINUATION, 0);
  framed.writeInt32LE(framed.length - 8, 4);
  framed.set(message, 8);
  return framed.toString("base64");
}

/** A FlatBuffer is built from its leaves up: each method gives the offset of what it wrote. */
class SchemaEncoder {
  // Required, since an import would load it for every job and scan it for exports first.
  readonly #builder = new (createRequire(import.meta.url)("flatbuffers") as { Builder: typeof Builder }).Builder();
  #dictionaries = 0n;

  message({ version, fields, metadata }: ArrowSchema): Uint8Array {
    const header = this.#table({
      [Schema.fields]: this.#vector(fields.map((field) => this.#field(field))),
      [Schema.metadata]: this.#entries(metadata),
    });
    const message = this.#table({ [Message.header]: header }, (builder) => {
      builder.addFieldInt16(Message.version, version, 0);
      builder.addFieldInt8(Message.headerType, SCHEMA_HEADER, 0);
    });
    this.#builder.finish(message);
    return this.#builder.asUint8Array();
  }

  #field({ name, nullable, type, dictionary, children, metadata }: ArrowField): number {
    const offsets = {
      [Field.name]: this.#builder.createString(Buffer.from(name)),
      [Field.type]: this.#type(type),
      [Field.dictionary]: dictionary ? this.#dictionary(dictionary.index, dictionary.ordered) : 0,
      [Field.children]: this.#vector(children.map((child) => this.#field(child))),
      [Field.metadata]: this.#entries(metadata),
    };
    return this.#table(offsets, (builder) => {
      builder.addFieldInt8(Field.nullable, Number(nullable), 0);
      builder.addFieldInt8(Field.typeId, type.id, 0);
    });
  }

  #dictionary(index: ArrowType, ordered: boolean): number {
    return this.#table({ [Dictionary.index]: this.#type(index) }, (builder) => {
      builder.addFieldInt64(Dictionary.id, this.#dictionaries++, 0n);
      builder.addFieldInt8(Dictionary.ordered, Number(ordered), 0);
    });
  }

  #type({ id, parameters }: ArrowType): number {
    const strings = parameters.map((value) =>
      typeof value === "string" && value ? this.#builder.createString(value) : 0,
    );
    return this.#table(strings, (builder) => {
      PARAMETERS[id]?.forEach((parameter, slot) => {
        if (parameter === "string") return;
        const add = ({ 1: "addFieldInt8", 2: "addFieldInt16", 4: "addFieldInt32" } as const)[parameter.width];
        builder[add](slot, Number(parameters[slot]), parameter.fallback ?? 0);
      });
    });
  }

  #entries(entries: readonly Entry[]): number {
    if (entries.length === 0) return 0;
    const pairs = entries.map(({ key, value }) =>
      this.#table({
        [Pair.key]: this.#builder.createString(key),
        [Pair.value]: this.#builder.createString(value ?? ""),
      }),
    );
    return this.#vector(pairs);
  }

  #vector(offsets: readonly number[]): number {
    this.#builder.startVector(4, offsets.length, 4);
    for (const offset of offsets.toReversed()) this.#builder.addOffset(offset);
    return this.#builder.endVector();
  }

  /** An offset of 0 leaves its slot empty. */
  #table(offsets: Readonly<Record<number, number>>, addScalars?: (builder: Builder) => void): number {
    this.#builder.startObject(MOST_SLOTS);
    for (const [slot, offset] of Object.entries(offsets)) this.#builder.addFieldOffset(Number(slot), offset, 0);
    addScalars?.(this.#builder);
    return this.#builder.endObject();
  }
}
