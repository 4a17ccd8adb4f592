import { join } from "node:path";
import { expect, test } from "vitest";
import { withPyarrow } from "../parquet/pyarrow.js";
import { filled } from "../ingest/documents.js";

const TABLE = `
import pyarrow.feather as feather
n = 100_000
table = pa.table({
  "id": pa.array(range(n), pa.uint64()), "text": pa.array([None if i % 7 == 0 else f"é{i}" * 9 for i in range(n)], pa.large_string()),
  "Text": pa.array(["a", "b"] * (n // 2)).dictionary_encode(), "tokens": [[i, None] for i in range(n)],
  "meta": [{"at": datetime.datetime(2020, 1, 2, 3, 4, 5, i), "price": decimal.Decimal(i) / 4} for i in range(n)],
})`;

test("pyarrow's files and streams are read, with any codec, and it reads ours", async () => {
  const { succeed, root } = await filled({ "notes.txt": "" });
  withPyarrow(
    join(root, "in"),
    `${TABLE}
for codec in ("uncompressed", "lz4", "zstd"): feather.write_feather(table, f"{path}/{codec}.feather", compression=codec)
with pa.ipc.new_stream(f"{path}/stream.arrow", table.schema) as stream: stream.write_table(table, 1000)`,
  );
  await succeed("noop in out --sleep-sec 0 --format arrow");
  const same = withPyarrow(
    join(root, "out"),
    `${TABLE}
files = [open(f"{path}/{name}.arrow", "rb").read() for name in ("uncompressed", "lz4", "zstd", "stream")]
read = [pa.ipc.open_file(data).read_all() for data in files] + [pa.ipc.open_stream(files[0][8:]).read_all()]
result = [each.cast(table.schema.set(2, pa.field("Text", pa.string()))).equals(table.set_column(2, "Text", table["Text"].cast(pa.string()))) for each in read]`,
  );
  expect(same).toEqual([true, true, true, true, true]);
});
