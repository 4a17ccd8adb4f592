/** The type codes of Thrift's compact protocol. A boolean field has its value in its code. */
export const Type = {
  true: 1,
  false: 2,
  byte: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  set: 10,
  map: 11,
  struct: 12,
  uuid: 13,
} as const;

/** A value with all that is needed to write it back as it was. Only an integer beyond 2^48 may be a bigint. */
export type Value =
  | { readonly type: 1 | 2 }
  | { readonly type: 3 | 4 | 5 | 6; readonly integer: number | bigint }
  | { readonly type: 7 | 8 | 13; readonly bytes: Buffer }
  | { readonly type: 9 | 10; readonly itemType: number; readonly items: readonly Value[] }
  /** Keys and values alternate in `items`; `itemType` has the key's code in its upper four bits. */
  | { readonly type: 11; readonly itemType: number; readonly items: readonly Value[] }
  | Struct;

/** Bytes that are not the structure that they should be. */
export class MalformedError extends Error {
  override readonly name = "MalformedError";
}

/** An immutable struct that keeps fields it knows nothing of. To its getters a field of another type is absent. */
export class Struct {
  readonly type = Type.struct;
  readonly fields: ReadonlyMap<number, Value>;

  constructor(fields: ReadonlyMap<number, Value> = new Map()) {
    this.fields = fields;
  }

  /** A copy with fields set, or removed where the value is undefined. */
  with(changes: Readonly<Record<number, Value | undefined>>): Struct {
    const fields = new Map(this.fields);
    let grew = false;
    for (const key in changes) {
      const [id, value] = [Number(key), changes[key]];
      grew ||= value !== undefined && !fields.has(id);
      if (value) fields.set(id, value);
      else fields.delete(id);
    }
    return new Struct(grew && this.fields.size > 0 ? new Map([...fields].sort(([a], [b]) => a - b)) : fields);
  }

  /** The given fields as changes for `with`, absent ones included. */
  pick(...ids: readonly number[]): Record<number, Value | undefined> {
    return Object.fromEntries(ids.map((id) => [id, this.fields.get(id)]));
  }

  flag(id: number): boolean {
    return this.fields.get(id)?.type === Type.true;
  }

  number(id: number): number | undefined {
    const value = this.fields.get(id);
    return value && "integer" in value ? Number(value.integer) : undefined;
  }

  bytes(id: number): Buffer | undefined {
    const value = this.fields.get(id);
    return value?.type === Type.binary ? value.bytes : undefined;
  }

  text(id: number): string | undefined {
    return this.bytes(id)?.toString();
  }

  struct(id: number): Struct | undefined {
    const value = this.fields.get(id);
    return value?.type === Type.struct ? value : undefined;
  }

  structs(id: number): Struct[] {
    const value = this.fields.get(id);
    return value?.type === Type.list ? value.items.filter((item) => item.type === Type.struct) : [];
  }
}

export const i32 = (integer: number): Value => ({ type: Type.i32, integer });
export const i64 = (integer: number): Value => ({ type: Type.i64, integer });
export const binary = (content: string | Buffer): Value => ({ type: Type.binary, bytes: Buffer.from(content) });
export const list = (itemType: number, items: readonly Value[]): Value => ({ type: Type.list, itemType, items });
export const structs = (items: readonly Struct[]): Value => list(Type.struct, items);
export const struct = (fields: Readonly<Record<number, Value | undefined>> = {}): Struct => new Struct().with(fields);

/** The value, which a well-formed file must have. */
export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new MalformedError(`${what} is missing`);
  return value;
}
