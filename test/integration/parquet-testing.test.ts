import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { noop, read, sql } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { encodeFooter } from "../../src/formats/parquet/footer/footer.js";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import { differencesOfAll, withPyarrow } from "../parquet/pyarrow.js";
import { useWorkbench } from "../parquet/workbench.js";
import { temporaryFolder } from "../support/folder.js";

// The files of apache/parquet-testing, which come from many writers.
const folder = process.env.PARQUET_TESTING_FOLDER;
const names = folder ? readdirSync(folder).filter((name) => name.endsWith(".parquet")) : [];
const paths = names.map((name) => join(folder!, name));

describe.skipIf(!folder)("files of other writers", () => {
  const bench = useWorkbench();

  test.each(names)("the footer of %s is encoded as it was", async (name) => {
    const path = join(folder!, name);
    const { metadata, offset } = (await readLocalParquet(path)).layout;
    expect(encodeFooter(metadata).equals(readFileSync(path).subarray(offset))).toBe(true);
  });

  test("splicing keeps every column", async () => {
    const pairs: [string, string][] = [];
    const counts: [string, number][] = [];
    for (const path of paths) {
      const { rows } = await readLocalParquet(path);
      const output = await bench.spliced(path, (all) => (rows > 0 ? [...all, { name: "added", sql: "i" }] : all));
      pairs.push([path, output]);
      if (rows > 0) counts.push([output, rows]);
    }
    expect(differencesOfAll(pairs)).toEqual({});
    const miscounted = `result = [file for file, rows in json.loads(path)
      if pq.read_table(file, columns=["added"])["added"].to_pylist() != list(range(rows))]`;
    expect(withPyarrow(JSON.stringify(counts), miscounted)).toEqual([]);
  });

  test("copying keeps every column that DuckDB can read", async () => {
    const pairs: [string, string][] = [];
    for (const path of paths)
      if (await bench.write(`FROM '${path}'`).catch(() => undefined)) pairs.push([path, await bench.copied(path)]);
    expect(pairs.length).toBeGreaterThanOrEqual(paths.length - 5);
    expect(differencesOfAll(pairs)).toEqual({});
  });

  test("noop keeps every file, and filter keeps the rest of each or names the cause", async () => {
    const root = temporaryFolder();
    const quiet = { onEvent: () => undefined };
    const copied = await read(folder!).pipe(noop()).write(`${root}/noop`, quiet);
    expect(copied.failures).toEqual([]);
    const filtered = await read(folder!)
      .where(sql`${sql.rowInFile} <> 1`)
      .write(`${root}/filter`, quiet);
    const withRows = copied.outputs.map(({ name }) => name);
    expect([...filtered.outputs.map(({ name }) => name), ...filtered.failures.map(({ file }) => file)].sort()).toEqual(
      withRows.sort(),
    );
    expect(withRows.length).toBeGreaterThan(names.length - 4);
    const pairsOf = ({ outputs }: typeof copied, step: string) =>
      outputs.map(({ name }) => [join(folder!, name), join(root, step, name)] as const);
    expect(differencesOfAll(pairsOf(copied, "noop"))).toEqual({});
    expect(differencesOfAll(pairsOf(filtered, "filter"), 1)).toEqual({});
    for (const { message } of filtered.failures)
      expect(message).toMatch(/is stored in a way that DuckDB cannot decode.*(LZ4|BYTE_STREAM_SPLIT)/);
    expect(filtered.failures.length).toBeLessThan(5);
  });
});
