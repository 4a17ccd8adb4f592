import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { encodeFooter } from "../../src/formats/parquet/footer.js";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import { differences, withPyarrow } from "../parquet/pyarrow.js";
import { useWorkbench } from "../parquet/workbench.js";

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
    expect(differences(path, output, "strict")).toEqual({});
    if (rows === 0) return;
    const added = withPyarrow(output, `result = pq.read_table(path, columns=["added"])["added"].to_pylist()`);
    expect(added).toEqual(Array.from({ length: rows }, (_, row) => row));
  });

  test.for(names)("copying changes just the altered columns of %s", async (name, { skip }) => {
    const path = join(folder!, name);
    await bench.write(`FROM '${path}'`).catch((error) => skip(`DuckDB cannot read it: ${error.message}`));
    const altered = (await readLocalParquet(path)).columns.filter(({ passage }) => passage === "altered");
    const output = await bench.copied(path);
    expect(Object.keys(differences(path, output, "loose")).sort()).toEqual(altered.map(({ name }) => name).sort());
  });
});
