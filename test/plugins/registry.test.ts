import { execSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readRegistry } from "../../src/dataset/registry-file.js";
import { startCommand, workspace } from "../support/command.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";
import { loudness, packShout, shouted, shoutPackage } from "./packages.js";
import { writeFiles } from "./project.js";
import { SAVED_AS } from "./saved-as.js";

const TARBALL = "team-shout-1.0.0.tgz";

/** A workspace with `team/registry.json`, an empty cache, and an npm that stays offline. */
async function withRegistry(transforms: Record<string, string>, files: Record<string, string> = {}) {
  const space = await workspace({ "a.parquet": texts("hi") });
  writeFiles(space.root, { "team/registry.json": JSON.stringify({ version: 1, transforms }), ...files });
  const env = { DPK_SQL_CACHE: "cache", npm_config_offline: "true", npm_config_cache: join(space.root, "npm") };
  const run = (line: string) => startCommand(space.root, `${line} --registry team/registry.json`.split(" "), env).ended;
  return { ...space, run, cache: join(space.root, "cache") };
}

test("a package is installed only with --install, with its dependency, and then found in the cache", async () => {
  const { root, run, cache, output } = await withRegistry({ shout: TARBALL });
  packShout(root, join(root, "team"));
  const refusal = {
    code: 2,
    stderr: expect.stringContaining(`--install, or run: npm install ${root}/team/${TARBALL}`),
  };
  expect(await run("shout in out")).toMatchObject(refusal);
  expect([existsSync(cache), existsSync(output)]).toEqual([false, false]);

  expect(await run("shout in out --install")).toMatchObject({ code: 0 });
  expect(await readFolder(output)).toEqual(shouted());
  expect(existsSync(join(root, "node_modules"))).toBe(false);
  expect(await run("shout in again")).toMatchObject({ code: 0 });
  expect(await readFolder(join(root, "again"))).toEqual(shouted());

  packShout(root, join(root, "team"), "?");
  expect(await run("shout in out")).toMatchObject(refusal);
  await run("shout in out --install");
  expect(await readFolder(output)).toEqual(shouted("?"));
});

test("the command that the refusal gives is enough", async () => {
  const { root, run, output } = await withRegistry({ shout: TARBALL });
  packShout(root, join(root, "team"));
  const command = /npm install .*/.exec((await run("shout in out")).stderr)![0];
  execSync(`${command} --offline --no-audit --cache npm`, { cwd: root });
  expect(await run("shout in out")).toMatchObject({ code: 0 });
  expect(await readFolder(output)).toEqual(shouted());
});

test("two jobs can install one package at once", async () => {
  const { root, run, cache } = await withRegistry({ shout: `file:${TARBALL}` });
  packShout(root, join(root, "team"));
  const ended = await Promise.all([run("shout in one --install"), run("shout in two --install")]);
  expect(ended).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect(readdirSync(join(cache, "plugins"))).toHaveLength(1);
});

test.each([
  ["@team/shout@1.0.0", "node_modules/@team/shout"],
  ["./shout", "team/shout"],
])("%s is used where it lies, and the other entries are not loaded", async (spec, folder) => {
  const files = { ...shoutPackage(folder), ...loudness("node_modules/loudness") };
  const { run, output, cache } = await withRegistry({ shout: spec, "other-one": "absent" }, files);
  expect((await run("list")).stdout).toMatch(/^other_one /m);
  expect(await run("shout in out")).toMatchObject({ code: 0 });
  expect(await readFolder(output)).toEqual(shouted());
  expect(existsSync(cache)).toBe(false);
});

test("a failed installation leaves nothing in the cache", async () => {
  const { run, cache } = await withRegistry({ shout: TARBALL }, { [`team/${TARBALL}`]: "no archive" });
  expect(await run("shout in out --install")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`${TARBALL} cannot be installed`),
  });
  expect(readdirSync(join(cache, "plugins"))).toEqual([]);
});

test.each([
  ["./gone.ts", "team/gone.ts for shout, which does not exist"],
  ["other.sql", "exports no transform of this name"],
  ["a@>=1 <2", "npm install 'a@>=1 <2'"],
  ["https://me:MARK@ER@127.0.0.1/a.tgz?token=MARK", "npm install https://127.0.0.1/a.tgz --prefix"],
])("the entry %s gets a message with the remedy", async (spec, message) => {
  const { run } = await withRegistry({ shout: spec }, { "team/other.sql": "FROM input" });
  expect(await run("shout in out")).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

async function entriesOf(content: string | Uint8Array) {
  const path = join(temporaryFolder(), "registry.json");
  writeFile(path, content);
  return [...(await readRegistry(path))].map(([name, { spec }]) => [name, spec]);
}

test.each(SAVED_AS)("a registry is read from %s", async (_, save) => {
  expect(await entriesOf(save('{\n"version": 1,\n"transforms": {"a": "./é.sql"}\n}\n'))).toEqual([["a", "./é.sql"]]);
});

test.each([
  ["", "registry.json is empty"],
  ['{\n"a": "b",\n}', "is not JSON at line 3"],
  ['\n// Ours.\n{"a": "b"}', "is not JSON at line 2"],
  ['{"version": "2", "transforms": {}}', "has version 2"],
  ['["a"]', "must map names to packages"],
  ['{"transforms": {"a": 1}}', "must map names to packages"],
])("the registry %j is refused with the cause", async (content, message) => {
  await expect(entriesOf(content)).rejects.toThrow(message);
});
