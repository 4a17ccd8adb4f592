import { cpSync, mkdtempSync, realpathSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { read, sql, type Selection } from "dpk-sql";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/folder.js";
import { writeParquet } from "../support/parquet.js";
import { KEYS, startS3 } from "../support/s3.js";
import { runPython } from "./environment.js";

const MAKE = `
import datetime, glob, json, os, sys, sysconfig, pyarrow as pa, pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.types import StringType
os.chdir(sys.argv[1])
def rows(first, last, **more):
    ids = range(first, last)
    return pa.table({"id": ids, "lang": [["en", "a b/c%", None, "NULL"][n % 4] for n in ids],
                     "part": pa.array([n % 2 for n in ids], pa.int32()), "text": [f"t{n}" for n in ids], **more})
def edit_log(table, change):
    path = sorted(glob.glob(f"{table}/_delta_log/*.json"))[0]
    actions = [json.loads(line) for line in open(path)]
    for action in actions: change(action)
    open(path, "w").write("".join(json.dumps(action) + "\\n" for action in actions))

write_deltalake("delta", rows(0, 8), partition_by=["lang", "part"])
DeltaTable("delta").delete("id = 0")
DeltaTable("delta").create_checkpoint()
write_deltalake("delta", rows(8, 10, note=["x", "y"]), mode="append", schema_mode="merge")
write_deltalake("mixed/t", rows(0, 4))
write_deltalake("mixed/t", rows(4, 6), mode="overwrite")

write_deltalake("mapped", rows(0, 2))
edit_log("mapped", lambda action: action.get("metaData", {}).get("configuration", {}).update({"delta.columnMapping.mode": "name"}))
write_deltalake("vectors", rows(0, 40))
def add_vector(action):
    if "protocol" in action:
        action["protocol"] = {"minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": ["deletionVectors"], "writerFeatures": ["deletionVectors"]}
    if "add" in action:
        import struct
        bitmap = struct.pack("<iqi", 1681511377, 1, 0) + struct.pack("<iiHHiH", 12346, 1, 0, 0, 16, 3)
        padded = bitmap + bytes(-len(bitmap) % 4)
        letters = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
        z85 = "".join(letters[word // 85 ** n % 85] for (word,) in struct.iter_unpack(">I", padded) for n in range(4, -1, -1))
        action["add"]["deletionVector"] = {"storageType": "i", "pathOrInlineDv": z85, "sizeInBytes": len(bitmap), "cardinality": 1}
edit_log("vectors", add_vector)

catalog = SqlCatalog("test", uri="sqlite:///catalog.db", warehouse="file://" + os.getcwd())
catalog.create_namespace("ice")
def iceberg(name):
    table = catalog.create_table(f"ice.{name}", rows(0, 1).schema)
    with table.update_spec() as spec: spec.add_identity("lang")
    table.append(rows(0, 6))
    table.delete("id = 0")
    return table
iceberg("plain")
table = iceberg("evolved")
with table.update_schema() as schema:
    schema.rename_column("text", "body")
    schema.delete_column("part")
    schema.add_column("note", StringType())
table.append(pa.table({"id": [9], "lang": ["de"], "body": ["new"], "note": ["x"]}))
reused = iceberg("reused")
with reused.update_schema() as schema: schema.delete_column("text")
with reused.update_schema() as schema: schema.add_column("text", StringType())

by_id = lambda table: sorted(table.to_pylist(), key=lambda row: row["id"])
print(json.dumps({"delta": by_id(DeltaTable("delta").to_pyarrow_table()), "iceberg": by_id(table.scan().to_arrow()),
                  "packages": sysconfig.get_path("purelib")}), flush=True)
os._exit(0)
`;

const root = realpathSync(mkdtempSync(`${tmpdir()}/dpk-tables-`));
afterAll(() => rmSync(root, { recursive: true }));
const expected = runPython(MAKE, root);
const quiet = { onEvent: () => undefined };

const table = (input: string, selection: Selection = {}) =>
  read(input.includes("://") || input.startsWith("/") ? input : `${root}/${input}`, {
    duckdbExtensions: expected.packages,
    ...selection,
  });
const idsOf = async (input: string) => (await table(input).orderBy("id").toArray(quiet)).map(({ id }) => id);

test("a Delta table gives what its own library reads, with its partition columns and their types", async () => {
  expect(await table("delta").orderBy("id").toArray(quiet)).toEqual(expected.delta);
  expect((await table("delta").schema(quiet)).map(({ name, type }) => `${name} ${type}`)).toEqual(
    Object.keys(expected.delta[0]).map((name) => `${name} ${{ id: "BIGINT", part: "INTEGER" }[name] ?? "VARCHAR"}`),
  );
});

test("a partition, a pattern and a folder that holds a table give only its current files", async () => {
  expect(await idsOf("delta/lang=en")).toEqual([4, 8]);
  expect(await idsOf("delta/*/part=0/*.parquet")).toEqual([2, 4, 6, 8]);
  expect(await idsOf("ice/plain/data")).toEqual([1, 2, 3, 4, 5]);
  await writeParquet(`${root}/mixed/loose.parquet`, "SELECT 77::BIGINT AS id");
  expect(await idsOf("mixed")).toEqual([4, 5, 77]);
});

test("an Iceberg table that was moved gives what its own library reads, with renamed, dropped and added columns", async () => {
  const moved = `${temporaryFolder()}/it's [a] table`;
  renameSync(`${root}/ice/evolved`, moved);
  expect(await table(moved).orderBy("id").toArray(quiet)).toEqual(expected.iceberg);
  expect(
    await table(moved)
      .where(sql`note IS NULL AND body = 't1'`)
      .count(quiet),
  ).toBe(1);
});

test.each([
  ["mapped", "column mapping"],
  ["vectors", "deletion vectors"],
  ["ice/reused", 'its column "text" has, or had, the name of another'],
])("the table %s is refused", async (name, reason) => {
  await expect(table(name).count(quiet)).rejects.toMatchObject({
    name: "UsageError",
    message: expect.stringContaining(reason),
  });
});

test("tables in S3 are read the same", async () => {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  const bucket = await s3.bucket();
  await s3.putFolder(`${bucket}/delta`, `${root}/delta`);
  await s3.putFolder(`${bucket}/iceberg`, `${root}/ice/plain`);
  const stored = (name: string) => table(`${bucket}/${name}`, { store: { ...KEYS, url: s3.url, region: "us-east-1" } });
  expect(await stored("delta").orderBy("id").toArray(quiet)).toEqual(expected.delta);
  expect(await stored("iceberg").count(quiet)).toBe(5);
});

test("a data file that is missing fails", async () => {
  const copy = temporaryFolder();
  cpSync(`${root}/delta`, copy, { recursive: true });
  rmSync(`${copy}/lang=NULL/part=1`, { recursive: true });
  await expect(table(copy).count(quiet)).rejects.toThrow("is part of its table, but is missing");
});
