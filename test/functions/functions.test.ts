import { hash } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import duckdb from "@duckdb/node-bindings";
import { afterAll, expect, test } from "vitest";
import { Database } from "../../src/engine/duckdb/database.js";
import { installFunctions } from "../../src/engine/functions/index.js";
import { registerScalar } from "../../src/engine/functions/scalar.js";
import { bytesReader, writeString } from "../../src/engine/duckdb/vectors.js";
import { plainNormalize } from "../kernels/twin.js";

async function open() {
  const database = await Database.open({ memoryBytes: 1e9, spillFolder: join(tmpdir(), "dpk-sql-unused") });
  await installFunctions(database);
  return database;
}

const database = await open();
afterAll(() => database.close());
const valueOf = async (sql: string, on = database) => (await on.rows<{ v: unknown }>(`SELECT ${sql} AS v`))[0]!.v;
const calls = (x: string) => [
  `hex_digest(${x}, 'md5')`,
  `content_hash(${x})`,
  `normalize_text(${x})`,
  `normalized_hash(${x})`,
];

test.each(["sha256", "SHA512", "Md5"])("hex_digest gives %s of strings, blobs and other values", async (name) => {
  const got = await valueOf(
    `[hex_digest('é', '${name}'), hex_digest('\\xFF'::BLOB, '${name}'), hex_digest(12, '${name}')]`,
  );
  expect(got).toEqual(["é", Buffer.of(255), "12"].map((value) => hash(name.toLowerCase(), value)));
});

test("an unknown algorithm is an error that lists the known ones", async () => {
  await expect(valueOf("hex_digest('a', 'crc')")).rejects.toThrow('no algorithm "crc". Use one of: sha256');
});

test.each(["NULL", "NULL::VARCHAR", "NULL::BLOB", "NULL::INT", "NULL::STRUCT(a INT)"])("%s gives NULL", async (x) => {
  for (const call of [...calls(x), "hex_digest('a', NULL)"]) expect(await valueOf(call)).toBeNull();
});

test.each([
  ["12", "12"],
  ["true", "true"],
  [
    "['é', '😀', chr(127) || chr(1) || chr(10) || '/\"\\', NULL]",
    '["\\u00e9","\\ud83d\\ude00","\\u007f\\u0001\\n/\\"\\\\",null]',
  ],
  ["[9223372036854775807, -9007199254740993]", "[9223372036854775807,-9007199254740993]"],
  [
    "[1, 1e15, 1e16, 1e-4, 1.5e-5, 1e100, '-0.0']::DOUBLE[]",
    "[1.0,1000000000000000.0,1e+16,0.0001,1.5e-05,1e+100,-0.0]",
  ],
  ["['nan', 'inf', '-inf']::DOUBLE[]", "[NaN,Infinity,-Infinity]"],
  ["0.1::FLOAT", "0.10000000149011612"],
  [
    `{'😀': 1, 'ｚ': [], '9': {b: ',', a: ']'}, '10': 2}`,
    '{"10":2,"9":{"a":"]","b":","},"\\uff5a":[],"\\ud83d\\ude00":1}',
  ],
  [`['{"b": 1, "a": {}}'::JSON]`, '[{"a":{},"b":1}]'],
])("content_hash of %s is that of Python's JSON", async (value, json) => {
  expect(await valueOf(`content_hash(${value})`)).toBe(hash("sha256", json).slice(0, 16));
});

test("a JSON column is a string, as it is in parquet", async () => {
  expect(await valueOf(`content_hash('{"b": 1}'::JSON)`)).toBe(hash("sha256", '{"b": 1}'));
});

test("blobs are hashed as bytes, valid or not", async () => {
  expect(await valueOf("content_hash('A\\xFF'::BLOB)")).toBe(hash("sha256", Buffer.of(65, 255)));
  expect(await valueOf("lower(hex(normalized_hash('A \\xFF'::BLOB)))")).toBe(hash("sha256", Buffer.of(97, 255)));
  expect(await valueOf("normalized_hash(1.5) = normalized_hash('15')")).toBe(true);
});

test.each(["", "WHERE i % 5 <> 1", "ORDER BY hash(i)"])(
  "each row of many chunks gets its own result %s",
  async (rest) => {
    const rows = await database.rows<Record<string, string | null>>(`
    SELECT text, content_hash(text) AS exact, normalize_text(text) AS normal, lower(hex(normalized_hash(text))) AS key
    FROM (
      SELECT CASE WHEN i % 7 > 0 THEN repeat('Σ' || i || chr(0) || ' A,', if(i % 1000 = 0, 9000, i % 4)) END AS text
      FROM range(7000) numbers(i) ${rest}
    )`);
    expect(rows.length).toBeGreaterThan(5000);
    const expected = rows.map(({ text }) => {
      if (typeof text !== "string") return { text, exact: null, normal: null, key: null };
      const normal = plainNormalize(text);
      return { text, exact: hash("sha256", text), normal, key: hash("sha256", normal) };
    });
    expect(rows).toEqual(expected);
  },
);

test("an argument is evaluated once a row, and rows can be read in any order", async () => {
  let seen = 0;
  const { VARCHAR } = duckdb.Type;
  registerScalar(database, {
    name: "counted",
    parameters: [],
    varargs: VARCHAR,
    returns: VARCHAR,
    volatile: true,
    run(chunk, output) {
      const rowCount = duckdb.data_chunk_get_size(chunk);
      const bytesAt = bytesReader(duckdb.data_chunk_get_vector(chunk, 0), rowCount);
      for (let row = rowCount - 1; row >= 0; row--) writeString(output, row, bytesAt(row));
      seen += rowCount;
    },
  });
  const text = "nullif('a longer text ' || i, 'a longer text 70')";
  for (const [at, call] of calls(`counted(${text})`).entries()) {
    seen = 0;
    const same = `SELECT count_if(${call} IS NOT DISTINCT FROM ${calls(text)[at]}) FROM range(3000) numbers(i)`;
    expect([await valueOf(`(${same})::INT`), seen]).toEqual([3000, 3000]);
  }
});

test("databases can be opened and closed many times, with collections in between", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  for (let round = 0; round < 25; round++) {
    const other = await open();
    collect();
    expect(await valueOf(`normalize_text('Round ${round}')`, other)).toBe(`round${round}`);
    other.close();
    collect();
  }
});
