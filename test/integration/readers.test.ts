// The outputs, as the real readers open them.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { runPython } from "./environment.js";

/** Values that a folder's name must escape, or that a reader may take for NULL. */
const SOURCES = ["web", "a/b é", "", "NULL", null];
const ROWS = Array.from({ length: 60 }, (_, n) => ({
  id: `d${n}`,
  text: `text ${n}`,
  source: SOURCES[n % SOURCES.length],
}));
const FILES = { "a.parquet": ROWS.slice(0, 30), "more/b.parquet": ROWS.slice(30) };
const EXPECTED = ROWS.map(({ id, text, source }) => [id, text, source]).sort();

const READ = `
import json, os, sys
out, extension, cache = sys.argv[1:]
os.environ.update(HF_HUB_OFFLINE="1", HF_DATASETS_OFFLINE="1", HF_HOME=cache, HF_DATASETS_DISABLE_PROGRESS_BARS="1", LOGURU_LEVEL="ERROR")
import datasets, duckdb, polars, pyarrow.dataset
from datatrove.pipeline.readers import JsonlReader, ParquetReader

data, is_parquet = out + "/data", extension == "parquet"
glob = data + "/**/*." + extension
rows = lambda found: sorted([row["id"], row["text"], row["source"]] for row in found)
splits = datasets.load_dataset(out)
documents = (ParquetReader if is_parquet else JsonlReader)(data).run()
print(json.dumps({
  "splits": {name: sorted(set(split["split"])) if "split" in split.features else None for name, split in splits.items()},
  "rows": {
    "datasets": rows(row for split in splits.values() for row in split),
    "pyarrow": rows(pyarrow.dataset.dataset(data, format="parquet" if is_parquet else "json", partitioning="hive").to_table().to_pylist()),
    "polars": rows((polars.read_parquet(data) if is_parquet else polars.read_ndjson(glob)).to_dicts()),
    "duckdb": rows(duckdb.sql("FROM '" + glob + "'").to_arrow_table().to_pylist()),
    "datatrove": rows({"id": own.id, "text": own.text, "source": own.metadata["source"]} for own in documents),
  },
}))`;

const SPLITS = { train: ["train"], validation: ["validation"], test: ["test"] };

describe.each(["parquet", "jsonl"])("the dataset layout in %s", (format) => {
  test.each([
    ["plain", "convert in out", { train: null }],
    ["with splits", "split in out --validation 0.2 --test 0.2", SPLITS],
    ["with splits and partitions", "split in out --validation 0.2 --test 0.2 --partition-by source", SPLITS],
  ])("%s, opens in every reader with every row", async (_, line, splits) => {
    const { root, output, succeed } = await workspace(FILES);
    await succeed(`${line} --layout dataset --format ${format}`);
    await succeed("report out");
    const found = runPython(READ, output, format, join(root, "cache"));
    expect(found.splits).toEqual(splits);
    for (const [reader, rows] of Object.entries(found.rows)) expect(rows, reader).toEqual(EXPECTED);
  });
});

test("readers get back from the folders the values that the files go without", async () => {
  const { output, succeed } = await workspace(FILES);
  await succeed("convert in out --layout dataset --partition-by source --partition-columns drop");
  const program = `
import duckdb, json, sys, pyarrow.parquet
tables = [pyarrow.parquet.read_table(sys.argv[1]), duckdb.sql("FROM '" + sys.argv[1] + "/**/*.parquet'").to_arrow_table()]
print(json.dumps([sorted([row["id"], row["text"], row["source"]] for row in table.to_pylist()) for table in tables]))`;
  expect(runPython(program, join(output, "data"))).toEqual([EXPECTED, EXPECTED]);
});

test("a single file keeps the exact types that pyarrow wrote in all its shards", async () => {
  const { root, input, succeed } = await workspace();
  runPython(
    `
import os, sys, pyarrow as pa, pyarrow.parquet as pq
os.makedirs(sys.argv[1], exist_ok=True)
at = lambda n: pa.array([n], pa.timestamp("ns", "Asia/Tokyo"))
pq.write_table(pa.table({"at": at(1), "a": ["x"]}), sys.argv[1] + "/a.parquet")
pq.write_table(pa.table({"b": [2], "at": at(2)}), sys.argv[1] + "/b.parquet")`,
    input,
  );
  await succeed("convert in all.parquet --single-file");
  const program = `
import json, sys, pyarrow.parquet as pq
table = pq.read_table(sys.argv[1])
print(json.dumps([str(table["at"].type), table["at"].cast("int64").to_pylist(), table.drop(["at"]).to_pydict()]))`;
  expect(runPython(program, join(root, "all.parquet"))).toEqual([
    "timestamp[ns, tz=Asia/Tokyo]",
    [1, 2],
    { a: ["x", null], b: [null, 2] },
  ]);
});

test.each(["parquet", "jsonl"])(
  "datasets opens %s that was made of shards with other keys and types",
  async (format) => {
    const { root, input, output, succeed } = await workspace();
    writeFile(`${input}/a.jsonl`, '{"text": "a", "n": 1, "m": {"u": null}, "turns": [], "ids": [[1]]}');
    writeFile(
      `${input}/b.jsonl`,
      '{"text": "b", "no": true, "n": 0.5, "m": {"u": "x", "day": "2024-03-04"}, "turns": [{"from": "me"}]}',
    );
    expect((await succeed(`convert in out --layout dataset --format ${format}`)).stderr).toBe("");
    const program = `
import json, os, sys
os.environ.update(HF_HUB_OFFLINE="1", HF_DATASETS_OFFLINE="1", HF_HOME=sys.argv[2], HF_DATASETS_DISABLE_PROGRESS_BARS="1")
import datasets
print(json.dumps(list(datasets.load_dataset(sys.argv[1])["train"]), default=str))`;
    expect(runPython(program, output, join(root, "cache"))).toEqual([
      { text: "a", n: 1, m: { u: null, day: null }, turns: [], ids: [[1]], no: null },
      { text: "b", n: 0.5, m: { u: "x", day: "2024-03-04 00:00:00" }, turns: [{ from: "me" }], ids: null, no: true },
    ]);
  },
);
