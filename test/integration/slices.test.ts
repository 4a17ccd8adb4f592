import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readParquet, extractPages } from "../../src/formats/parquet/index.js";
import { openLocalFile } from "../../src/storage/byte-source.js";
import { withPyarrow } from "../parquet/pyarrow.js";
import { temporaryFolder } from "../support/folder.js";
import { query } from "../support/parquet.js";

const ROWS = 9000;
const TABLE = `
n = range(${ROWS})
columns = {
    "text": pa.array([f"text {i}" * (i % 9) for i in n]), "few": pa.array(["abc"[i % 3] for i in n]),
    "number": pa.array(n, pa.int64()), "flag": pa.array([i % 3 == 0 for i in n]), "real": pa.array([i / 4 for i in n], pa.float32()),
    "price": pa.array([decimal.Decimal(i) for i in n], pa.decimal128(20, 2)), "time": pa.array(n, pa.timestamp("s")),
    "list": pa.array([[i] * (i % 4) for i in n]), "struct": pa.array([{"a": i} for i in n]),
}
fields = [pa.field(name, values.type, nullable=False) for name, values in columns.items()]
gaps = pa.array([i % 5 == 0 for i in n])
import pyarrow.compute as pc
nullable = [pc.if_else(gaps, pa.scalar(None, values.type), values) for values in columns.values()]
table = pa.table([*columns.values(), *nullable], schema=pa.schema([*fields, *[pa.field(f"{f.name}?", f.type) for f in fields]]))
`;

test.each([
  "compression='snappy'",
  "compression='zstd', data_page_version='2.0', use_deprecated_int96_timestamps=True",
  "compression='none', use_dictionary=False, column_encoding={'number': 'DELTA_BINARY_PACKED', 'text?': 'DELTA_BYTE_ARRAY'}",
])("any slice of a file written with %s has the rows that the file has there", async (options) => {
  const folder = temporaryFolder();
  const [path, target] = [join(folder, "a.parquet"), join(folder, "slice.parquet")];
  const pages = "row_group_size=6000, data_page_size=700, write_batch_size=37, dictionary_pagesize_limit=3000";
  withPyarrow(path, `${TABLE}\npq.write_table(table, path, ${pages}, ${options})`);
  const bytes = await openLocalFile(path);
  const source = { id: path, bytes, file: await readParquet(bytes) };
  const rowsOf = (file: string, from: number, to: number) =>
    query(`SELECT md5(string_agg(CAST(t AS VARCHAR), '')) AS digest, count(*) AS rows
      FROM (SELECT * FROM read_parquet('${file}') WHERE file_row_number >= ${from} AND file_row_number < ${to}) t`);
  for (const [from, length] of fc.sample(fc.tuple(fc.nat(ROWS - 1), fc.integer({ min: 1, max: 2500 })), {
    seed: 4,
    numRuns: 40,
  })) {
    const to = Math.min(ROWS, from + length);
    const first = await extractPages(target, source, [from, to]);
    expect(await rowsOf(target, from - first, to - first)).toEqual(await rowsOf(path, from, to));
  }
  await bytes.close();
});
