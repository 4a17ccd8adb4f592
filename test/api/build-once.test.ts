import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn } from "../support/parquet.js";

/** Each worker counts itself in the shared value, and its function waits until two have. */
const PLUGIN = `
import { appendFileSync } from "node:fs";
import { defineTransform, sql } from "dpk-sql";
export default defineTransform({
  name: "meet",
  summary: "A test.",
  async functions({ once, notice }) {
    const workers = await once(async () => {
      appendFileSync("builds.txt", "built\\n");
      return new Int32Array(new SharedArrayBuffer(4));
    });
    Atomics.add(workers, 0, 1);
    Atomics.notify(workers, 0);
    notice("The value is ready.");
    const run = () => (Atomics.wait(workers, 0, 1, 20_000), workers[0]);
    return { workers: { parameters: [], returns: "INTEGER", run } };
  },
  columns: () => ({ workers: sql\`workers()\` }),
});`;

test("the workers of a process share a value that one of them has built", async () => {
  const { succeed, root, output } = await workspace({ "a.parquet": [{ a: 1 }], "b.parquet": [{ b: 2 }] });
  writeFile(`${root}/meet.mjs`, PLUGIN);
  const { stderr } = await succeed("meet in out --plugin ./meet.mjs --workers 2");
  expect(await readColumn(output, "workers")).toEqual({ "a.parquet": [2], "b.parquet": [2] });
  expect(readFileSync(`${root}/builds.txt`, "utf8")).toBe("built\n");
  expect(stderr.match(/The value is ready/g)).toHaveLength(1);
}, 60_000);
