import { createRequire } from "node:module";
import * as arrow from "apache-arrow";
import fc from "fast-check";
import { expect, test } from "vitest";
import { database, store, tablesOf } from "./bridge.js";

interface Kind {
  type: arrow.DataType;
  value: fc.Arbitrary<unknown>;
  /** Builds data by hand, since Arrow's own builders mishandle some nested NULLs. */
  build: (values: any[]) => arrow.Data; // eslint-disable-line @typescript-eslint/no-explicit-any
}

const field = (name: string, type: arrow.DataType) => new arrow.Field(name, type, true);
const nullable = (kind: Kind) => fc.option(kind.value, { freq: 4 });
const leaf = (type: arrow.DataType, value: fc.Arbitrary<unknown>): Kind => ({
  type,
  value,
  build(values) {
    const builder = arrow.makeBuilder({ type, nullValues: [null] });
    for (const each of values) builder.append(each);
    return builder.finish().flush();
  },
});

function nullsOf(values: unknown[]) {
  const nullBitmap = new Uint8Array(Math.ceil(values.length / 8));
  values.forEach((value, at) => (nullBitmap[at >> 3] |= Number(value !== null) << (at & 7)));
  return { length: values.length, nullBitmap };
}

function offsetsOf(lists: (unknown[] | null)[]) {
  let total = 0;
  return Int32Array.from([0, ...lists.map((list) => (total += list?.length ?? 0))]);
}

function listOf(item: Kind): Kind {
  const type = new arrow.List(field("item", item.type));
  return {
    type,
    value: fc.array(nullable(item), { maxLength: 4 }),
    build: (lists) =>
      arrow.makeData({
        type,
        ...nullsOf(lists),
        valueOffsets: offsetsOf(lists),
        child: item.build(lists.flatMap((list) => list ?? [])),
      }),
  };
}

function pairOf(item: Kind): Kind {
  const type = new arrow.FixedSizeList(2, field("item", item.type));
  return {
    type,
    value: fc.tuple(nullable(item), nullable(item)),
    build: (pairs) =>
      arrow.makeData({ type, ...nullsOf(pairs), child: item.build(pairs.flatMap((pair) => pair ?? [null, null])) }),
  };
}

function structOf(key: Kind, value: Kind): Kind {
  const type = new arrow.Struct([field("key", key.type), field('a "b"', value.type)]);
  return {
    type,
    value: fc.tuple(nullable(key), nullable(value)),
    build: (rows) =>
      arrow.makeData({
        type,
        ...nullsOf(rows),
        children: [key, value].map((kind, at) => kind.build(rows.map((row) => row?.[at] ?? null))),
      }),
  };
}

const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 20 }),
  fc.constantFrom("", "\0", "a\0b, and a longer tail"),
);
const utf8 = leaf(new arrow.Utf8(), text);

function mapOf(value: Kind): Kind {
  const entry = structOf(utf8, value);
  const type = new arrow.Map_(field("entries", entry.type));
  return {
    type,
    value: fc.uniqueArray(fc.tuple(text, nullable(value)), { maxLength: 3, selector: ([key]) => key }),
    build: (maps) =>
      arrow.makeData({
        type,
        ...nullsOf(maps),
        valueOffsets: offsetsOf(maps),
        child: entry.build(maps.flatMap((map) => map ?? [])),
      }),
  };
}

const integer = (bits: number, signed: boolean) =>
  fc.integer({ min: signed ? -(2 ** (bits - 1)) : 0, max: 2 ** (signed ? bits - 1 : bits) - 1 });
const LEAVES = [
  utf8,
  leaf(new arrow.LargeUtf8(), text),
  leaf(new arrow.Utf8View(), text),
  leaf(new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32()), text),
  leaf(new arrow.Binary(), fc.uint8Array({ maxLength: 30 })),
  leaf(new arrow.LargeBinary(), fc.uint8Array({ maxLength: 30 })),
  leaf(new arrow.FixedSizeBinary(3), fc.uint8Array({ minLength: 3, maxLength: 3 })),
  leaf(new arrow.Null(), fc.constant(null)),
  leaf(new arrow.Bool(), fc.boolean()),
  leaf(new arrow.Int8(), integer(8, true)),
  leaf(new arrow.Int16(), integer(16, true)),
  leaf(new arrow.Int32(), integer(32, true)),
  leaf(new arrow.Uint8(), integer(8, false)),
  leaf(new arrow.Uint16(), integer(16, false)),
  leaf(new arrow.Uint32(), integer(32, false)),
  leaf(new arrow.Int64(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  leaf(new arrow.Uint64(), fc.bigInt(0n, 2n ** 64n - 1n)),
  leaf(new arrow.Float16(), fc.constantFrom(0.5, -2, 65504, Infinity)),
  leaf(new arrow.Float32(), fc.float()),
  leaf(new arrow.Float64(), fc.double()),
];

const { kind } = fc.letrec<{ kind: Kind }>((tie) => ({
  kind: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: fc.constantFrom(...LEAVES), weight: 3 },
    tie("kind").map(listOf),
    tie("kind").map(pairOf),
    tie("kind").map(mapOf),
    fc.tuple(tie("kind"), tie("kind")).map(([key, value]) => structOf(key, value)),
  ),
}));

/** Lists, structs and maps all as arrays. */
function plain(value: unknown): unknown {
  if (value instanceof Uint8Array) return Uint8Array.from(value);
  if (value instanceof arrow.StructRow) return value.toArray().map(plain);
  if (value instanceof arrow.Vector || value instanceof arrow.MapRow || Array.isArray(value))
    return Array.from(value, plain);
  return value;
}

const valuesOf = (tables: arrow.Table[]) => tables.flatMap((table) => Array.from(table.getChildAt(0)!, plain));
const tableOf = (...parts: arrow.Data[]) => new arrow.Table({ v: new arrow.Vector(parts) });

test("a column of any type, sliced and in chunks, goes in and out unchanged", async () => {
  const column = kind.chain((kind) => {
    const part = fc.record({
      values: fc.array(nullable(kind), { minLength: 1, maxLength: 20, size: "max" }),
      skip: fc.nat(11),
    });
    return fc.record({ kind: fc.constant(kind), parts: fc.array(part, { minLength: 1, maxLength: 3 }) });
  });
  await fc.assert(
    fc.asyncProperty(column, fc.integer({ min: 1, max: 50 }), async ({ kind, parts }, batchRows) => {
      const cuts = parts.map(({ values, skip }) => ({ values, skip: skip % values.length }));
      await store(
        "t",
        tableOf(...cuts.map(({ values, skip }) => kind.build(values).slice(skip, values.length - skip))),
      );
      const expected = cuts.flatMap(({ values, skip }) => values.slice(skip));
      expect(valuesOf(await tablesOf("FROM t", ["v"], { batchRows }))).toEqual(expected);
    }),
    { seed: 64, numRuns: 300, endOnFailure: true },
  );
});

test("nested values with NULLs stay right across many chunks, and when a query reorders them", async () => {
  const kind = listOf(structOf(pairOf(utf8), mapOf(listOf(LEAVES[15]!))));
  const values = fc.sample(nullable(kind), { seed: 1, numRuns: 5000 });
  await store("t", tableOf(kind.build(values)));
  expect(valuesOf(await tablesOf("FROM t"))).toEqual(values);
  const odd = await tablesOf("FROM t WHERE rowid % 2 = 1 ORDER BY rowid DESC");
  expect(valuesOf(odd)).toEqual(values.filter((_, at) => at % 2 === 1).reverse());
});

test("a list of large binary items passes byte for byte", async () => {
  const items = [3_000_000, 0, 70_000].map((length) => new Uint8Array(length).map((_, at) => at % 251));
  await store("t", tableOf(listOf(LEAVES[4]!).build([items])));
  const [got] = valuesOf(await tablesOf("FROM t")) as Uint8Array[][];
  expect(got!.map((item, at) => Buffer.compare(item, items[at]!))).toEqual([0, 0, 0]);
});

test("a table from another copy of apache-arrow is taken, into a temporary table too", async () => {
  const other = createRequire(import.meta.url)("apache-arrow") as typeof arrow;
  expect(other.Table).not.toBe(arrow.Table);
  await store(
    "passing",
    other.tableFromArrays({ s: ["a", null, "a"], n: Int32Array.of(1, 2, 3), l: [[1], [2], [2.5]] }),
    "TEMP",
  );
  expect(await database.rows("FROM passing")).toEqual([
    { c0: "a", c1: 1, c2: [1] },
    { c0: null, c1: 2, c2: [2] },
    { c0: "a", c1: 3, c2: [2.5] },
  ]);
});

test("a dictionary that grew in parts gives each row its own value", async () => {
  const builder = arrow.makeBuilder({ type: new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8()) });
  const parts = [builder.append("a").append("b").flush(), builder.append("c").append("a").flush()];
  await store("t", tableOf(...parts));
  expect(valuesOf(await tablesOf("FROM t"))).toEqual(["a", "b", "c", "a"]);
});
