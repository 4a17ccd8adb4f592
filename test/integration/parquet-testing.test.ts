import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { noop, read, sql } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { encodeFooter } from "../../src/formats/parquet/footer.js";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import { differences, withPyarrow } from "../parquet/pyarrow.js";
import { useWorkbench } from "../parquet/workbench.js";
import { temporaryFolder } from "../support/folder.js";

// The files of apache/parquet-testing, which come from many writers.
const folder = process.env.PARQUET_TESTING_FOLDER;
const names = folder ? readdirSync(folder).filter((name) => name.endsWith(".parquet")) : [];

describe.skipIf(!folder)("files of other writers", () => {
  const bench = useWorkbench();

  test.each(names)("the footer of %s is encoded as it was", async (name) => {
    const path = join(folder!, name);
    const { metadata, offset } = (await readLocalParquet(path)).layout;
    expect(encodeFooter(metadata).equals(readFileSync(path).subarray(offset))).toBe(true);
  });

  test.each(names)("splicing keeps every column of %s", async (name) => {
    const path = join(folder!, name);
    const { rows } = await readLocalParquet(path);
    const output = await bench.spliced(path, (all) => (rows > 0 ? [...all, { name: "added", sql: "i" }] : all));
    expect(differences(path, output)).toEqual({});
    if (rows === 0) return;
    const added = withPyarrow(output, `result = pq.read_table(path, columns=["added"])["added"].to_pylist()`);
    expect(added).toEqual(Array.from({ length: rows }, (_, row) => row));
  });

  test(
    "noop keeps every file, and filter keeps the rest of each or names the cause",
    { timeout: 300_000 },
    async () => {
      const root = temporaryFolder();
      const quiet = { onEvent: () => undefined };
      const copied = await read(folder!).pipe(noop()).write(`${root}/noop`, quiet);
      expect(copied.failures).toEqual([]);
      const filtered = await read(folder!)
        .where(sql`${sql.rowInFile} <> 1`)
        .write(`${root}/filter`, quiet);
      const withRows = copied.outputs.map(({ name }) => name);
      expect(
        [...filtered.outputs.map(({ name }) => name), ...filtered.failures.map(({ file }) => file)].sort(),
      ).toEqual(withRows.sort());
      expect(withRows.length).toBeGreaterThan(names.length - 4);
      for (const { name } of copied.outputs)
        expect([name, differences(join(folder!, name), `${root}/noop/${name}`)]).toEqual([name, {}]);
      for (const { name } of filtered.outputs)
        expect([name, differences(join(folder!, name), `${root}/filter/${name}`, 1)]).toEqual([name, {}]);
      for (const { message } of filtered.failures)
        expect(message).toMatch(/is stored in a way that DuckDB cannot decode.*(LZ4|BYTE_STREAM_SPLIT)/);
      expect(filtered.failures.length).toBeLessThan(5);
    },
  );

  test.for(names)("copying keeps every column of %s", async (name, { skip }) => {
    const path = join(folder!, name);
    await bench.write(`FROM '${path}'`).catch((error) => skip(`DuckDB cannot read it: ${error.message}`));
    const output = await bench.copied(path);
    expect(differences(path, output)).toEqual({});
  });
});
