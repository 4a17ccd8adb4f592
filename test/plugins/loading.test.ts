// dpk-sql is not installed in these folders, as under a global installation.
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadPlugin, read, runTransform } from "../../dist/src/index.js";
import { workspace } from "../support/command.js";
import { readColumn, readFolder, texts } from "../support/parquet.js";
import { IMPORTS, loudness, shoutDefinition, shouted, shoutPackage } from "./packages.js";
import { writeFiles } from "./project.js";

const SHOUT = `const shout = (text) => text.toUpperCase() + "!";`;
const MODULE = `${IMPORTS}${SHOUT} export const loud = ${shoutDefinition()};`;
const COMMONJS = `const { defineTransform, sql } = require("dpk-sql"); const { isMainThread } = require("node:worker_threads"); ${SHOUT}`;

async function withFiles(files: Record<string, string>) {
  const space = await workspace({ "a.parquet": texts("hi") });
  writeFiles(space.root, files);
  return space;
}

test.each<[string, string, Record<string, string>]>([
  [
    "TypeScript that imports its neighbour",
    "my plug-ins #1/shout.ts",
    {
      "my plug-ins #1/shout.ts": `${IMPORTS}import { shout } from "./case.js"; export const loud = ${shoutDefinition()};`,
      "my plug-ins #1/case.ts": `enum Mark { Loud = "!" } export const shout = (text: string): string => text.toUpperCase() + Mark.Loud;`,
    },
  ],
  ["an ES module", "shout.js", { "shout.js": MODULE }],
  ["an ES module in a CommonJS project", "shout.js", { "shout.js": MODULE, "package.json": '{"type": "commonjs"}' }],
  ["a module with top-level await", "shout.mjs", { "shout.mjs": `${MODULE} await 0;` }],
  [
    "CommonJS with named exports",
    "shout.cjs",
    { "shout.cjs": `${COMMONJS} module.exports = { loud: ${shoutDefinition()} };` },
  ],
  ["CommonJS with one export", "shout.cjs", { "shout.cjs": `${COMMONJS} module.exports = ${shoutDefinition()};` }],
  [
    "a file with a dependency beside it",
    "own/shout.ts",
    {
      "own/shout.ts": `${IMPORTS}import { shout } from "loudness"; export default ${shoutDefinition()};`,
      ...loudness("own/node_modules/loudness"),
    },
  ],
  [
    "an installed package with a dependency",
    "@team/shout",
    { ...shoutPackage("node_modules/@team/shout"), ...loudness("node_modules/@team/shout/node_modules/loudness") },
  ],
  ["a package's folder", "own", { ...shoutPackage("own"), ...loudness("own/node_modules/loudness") }],
  ["a package's folder with a main file", "./own/", { "own/package.json": '{"main": "lib.js"}', "own/lib.js": MODULE }],
])("%s runs on a worker thread", async (_, plugin, files) => {
  const { succeed, output } = await withFiles(files);
  await succeed("shout in out --plugin", plugin);
  expect(await readFolder(output)).toEqual(shouted());
});

test("a plug-in can import Arrow, and its tables are accepted", async () => {
  const { succeed, output } = await withFiles({
    "rows.ts": `${IMPORTS}import { Table, tableFromArrays } from "apache-arrow";
      export default defineTransform({ name: "rows", summary: "", arrow: {
        transform: (table) => tableFromArrays({ rows: Int32Array.of(table.numRows), same_arrow: [table instanceof Table] }) } });`,
  });
  await succeed("rows in out --plugin rows.ts");
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ rows: 1, same_arrow: true }] });
});

test("plug-ins are listed, chain with built-ins, and hide one of their name", async () => {
  const { succeed, output } = await withFiles({
    "shout.ts": MODULE,
    "digest.sql": "-- Mine.\nSELECT loud, id FROM input",
  });
  const flags = "--plugin shout.ts --plugin=digest.sql";
  const { stdout } = await succeed(`list ${flags}`);
  expect(stdout).toMatch(/^digest +Mine\.$[^]*^shout +Shout\.$/m);
  await succeed(`shout,doc_id,digest in out --int-column id ${flags}`);
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ loud: "HI!", id: 0 }] });
});

test("one file under two names is one plug-in", async () => {
  const { succeed, root, output } = await withFiles({ "shout.ts": MODULE });
  symlinkSync("shout.ts", join(root, "link.ts"));
  await succeed("shout in out --plugin shout.ts --plugin link.ts");
  expect(await readFolder(output)).toEqual(shouted());
});

test("loadPlugin and runTransform run a plug-in on worker threads", async () => {
  const { root, input, output } = await withFiles({ "shout.ts": MODULE });
  const path = join(root, "shout.ts");
  const { shout } = await loadPlugin(path);
  expect(await read(input).pipe(shout!()).toArray()).toEqual(shouted()["a.parquet"]);
  await runTransform("shout", { input, output, plugins: [path] });
  expect(await readColumn(output, "on_worker")).toEqual({ "a.parquet": [true] });
});

test.each<[string, Record<string, string>, RegExp]>([
  ["--plugin gone.ts", {}, /gone\.ts does not exist/],
  ["--plugin gone.sql", {}, /gone\.sql does not exist/],
  ["--plugin @team/gone", {}, /npm install @team\/gone/],
  ["--plugin own", { "own/shout.ts": MODULE }, /own is a folder.*Name the file/],
  ["--plugin a.py", { "a.py": "pass" }, /a\.py is no \.ts, \.js or \.sql file/],
  ["--plugin a.tgz", { "a.tgz": "" }, /a\.tgz is a packed package\. Install it/],
  ["--plugin a.ts", { "a.ts": "\nexport const a = {;" }, /a\.ts cannot be loaded.*a\.ts:2/],
  ["--plugin a.js", { "a.js": 'throw new Error("no model")' }, /a\.js cannot be loaded: no model/],
  ["--plugin a.ts", { "a.ts": 'import "absent";' }, /a\.ts cannot be loaded: .*'absent'\. Install it with npm/],
  ["--plugin a.ts", { "a.ts": "export const a = 1;" }, /a\.ts exports no transform/],
  [
    "--plugin a.ts",
    { "a.ts": MODULE.replace("columns:", "colums:") },
    /a\.ts cannot be loaded.*Did you mean "columns"/,
  ],
  ["--plugin a.ts --plugin b.ts", { "a.ts": MODULE, "b.ts": MODULE }, /a\.ts and .*b\.ts define shout/],
])("a plug-in that cannot be used is a wrong call: %s (%#)", async (flags, files, message) => {
  const { run, output } = await withFiles(files);
  expect(await run(`shout in out ${flags}`)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(output)).toBe(false);
});

test("a file in place of a transform's name gets the right command", async () => {
  const { run } = await withFiles({ "shout.ts": MODULE });
  expect((await run("shout.ts in out")).stderr).toContain("dpk-sql <name> IN OUT --plugin shout.ts");
});

test("a plug-in that loads only on the driver fails the job, by name, and writes no table", async () => {
  const { run, output } = await withFiles({
    "shout.ts": `${MODULE} if (!isMainThread) throw new Error("no threads");`,
  });
  const { code, stderr } = await run("shout in out --plugin shout.ts");
  expect(code).not.toBe(0);
  expect(stderr).toMatch(/shout.*no threads/);
  expect(await readFolder(output)).toEqual({});
});
