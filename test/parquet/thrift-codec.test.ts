import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeStruct, encodeStruct } from "../../src/formats/parquet/footer/thrift-codec.js";
import {
  binary,
  i32,
  i64,
  list,
  MalformedError,
  Struct,
  struct,
  Type,
  type Value,
} from "../../src/formats/parquet/footer/thrift.js";

const bytes = (minLength: number, maxLength: number) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const integer = (type: number, bits: bigint) =>
  fc
    .bigInt(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n)
    .map((value) => ({ type, integer: value >= -(2n ** 48n) && value < 2n ** 48n ? Number(value) : value }));

function valueOf(type: number, depth: number): fc.Arbitrary<unknown> {
  const types = fc.constantFrom(3, 4, 5, 6, 7, 8, 13, ...(depth > 0 ? [9, 10, 11, 12] : []));
  const inner = (type: number) => valueOf(type, depth - 1);
  switch (type) {
    case Type.byte:
    case Type.i16:
    case Type.i32:
    case Type.i64:
      return integer(type, 8n << BigInt(type - Type.byte));
    case Type.double:
    case Type.uuid:
    case Type.binary:
      return (type === Type.binary ? bytes(0, 200) : type === Type.double ? bytes(8, 8) : bytes(16, 16)).map(
        (bytes) => ({ type, bytes }),
      );
    case Type.list:
    case Type.set:
      return types.chain((itemType) =>
        fc.array(inner(itemType), { maxLength: 17, size: "max" }).map((items) => ({ type, itemType, items })),
      );
    case Type.map:
      return fc
        .tuple(types, types)
        .chain(([key, value]) =>
          fc
            .array(fc.tuple(inner(key), inner(value)), { maxLength: 3 })
            .map((pairs) => ({ type, itemType: pairs.length && (key << 4) | value, items: pairs.flat() })),
        );
    default: {
      const field = fc.oneof(fc.constantFrom({ type: Type.true }, { type: Type.false }), types.chain(inner));
      const fields = fc.uniqueArray(fc.tuple(fc.integer({ min: -2, max: 40 }), field), {
        selector: ([id]) => id,
        maxLength: 6,
      });
      return fields.map((pairs) => new Struct(new Map(pairs as [number, Value][])));
    }
  }
}

test("a struct is written as the compact protocol specifies", () => {
  const value = struct({ 1: i32(-2), 2: { type: Type.true }, 4: list(Type.binary, [binary("a")]), 40: i64(300) });
  expect(encodeStruct(value).toString("hex")).toBe("1503" + "11" + "29180161" + "0650d804" + "00");
});

test("any struct comes back equal, and is written again as the same bytes", () => {
  const property = fc.property(valueOf(Type.struct, 2), (value) => {
    const encoded = encodeStruct(value as Struct);
    const decoded = decodeStruct(Buffer.concat([encoded, Buffer.from("rest")]));
    expect(decoded).toEqual({ struct: value, length: encoded.length });
    expect(encodeStruct(decoded.struct)).toEqual(encoded);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a list of booleans keeps its writer's spelling of false", () => {
  for (const hex of ["1921010000", "1922010200"]) {
    expect(encodeStruct(decodeStruct(Buffer.from(hex, "hex")).struct).toString("hex")).toBe(hex);
  }
});

test.each([
  ["a list longer than its bytes", "19f5ffffffff0f00"],
  ["a string longer than its bytes", "18ffffffff0f00"],
  ["an endless number", `16${"ff".repeat(11)}00`],
  ["an unknown type", "1e00"],
  ["endless nesting", "1c".repeat(100_000)],
])("%s is malformed", (_, hex) => {
  expect(() => decodeStruct(Buffer.from(hex, "hex"))).toThrow(MalformedError);
});
