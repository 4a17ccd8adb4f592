import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineStore, ededup, read } from "dpk-sql";
import { expect, test } from "vitest";
import { vault } from "../../examples/stores/vault.js";
import { project, ROOT, typeErrors } from "../plugins/project.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";

const PLUGIN = join(ROOT, "examples/stores/vault.ts");
const KEY = "correct-horse-battery";
const DISTINCT = { "a.parquet": ["one", "two"], "b c/d%.parquet": ["three"] };

/** Has two files in the local `in/` and in `vault://in`. */
async function setUp() {
  const space = await workspace({ "a.parquet": texts("one", "two"), "b c/d%.parquet": texts("two", "three") });
  const settings = { root: join(space.root, "vault"), key: KEY };
  const store = await vault.open(settings, { onRetry: () => undefined });
  for (const name of filesIn(space.input))
    await store.write(`vault://in/${name}`, readFileSync(join(space.input, name)));
  /** The texts of `vault://out`, none of whose files may hold the key. */
  const written = async () => {
    for await (const { name } of store.list("vault://out")) {
      const bytes = Buffer.from(await store.read(`vault://out/${name}`));
      expect(bytes.includes(KEY), name).toBe(false);
      writeFile(join(space.output, name), bytes);
    }
    return readColumn(space.output, "contents");
  };
  return { ...space, settings, json: JSON.stringify(settings), written };
}

test("a plug-in's URLs are read and written by several workers, and the job resumes", async () => {
  const { succeed, json, written } = await setUp();
  const job = () =>
    succeed(
      "ededup vault://in vault://out --resume --workers 2 --plugin",
      PLUGIN,
      "--input-store",
      json,
      "--output-store",
      json,
    );
  await job();
  expect(await written()).toEqual(DISTINCT);
  expect((await job()).stderr).toContain("the job was finished already");
});

test("da_class selects a store, which gets the whole dictionary", async () => {
  const { root, succeed, settings, written } = await setUp();
  writeFile(
    join(root, "watched.ts"),
    `import { writeFileSync } from "node:fs";
    import { defineStore } from "dpk-sql";
    import { vault } from ${JSON.stringify(PLUGIN)};
    export const watched = defineStore({
      scheme: "vault",
      open: (settings, context) => (writeFileSync("given.json", JSON.stringify(settings)), vault.open(settings, context)),
    });`,
  );
  const config = { da_class: "my_package.Vault", input_folder: "in", output_folder: "out", ...settings };
  await succeed("ededup --workers 1 --plugin watched.ts --data_data_config", JSON.stringify(config));
  expect(await written()).toEqual(DISTINCT);
  expect(JSON.parse(readFileSync(join(root, "given.json"), "utf8"))).toEqual(config);
});

test("a pipeline file names the plug-in and the settings, which explain does not show", async () => {
  const { root, succeed, settings, written } = await setUp();
  const stores = { input_store: settings, output_store: settings };
  const pipeline = {
    version: 1,
    plugins: [PLUGIN],
    input: "vault://in",
    output: "vault://out",
    ...stores,
    steps: ["ededup"],
  };
  writeFile(join(root, "job.yaml"), JSON.stringify(pipeline));
  const printed = await Promise.all([succeed("run job.yaml --workers 1"), succeed("explain job.yaml")]);
  expect(await written()).toEqual(DISTINCT);
  expect(JSON.stringify(printed)).not.toContain(KEY);
});

test.each([
  ["on workers, with `module`", vault, 1],
  ["on the calling thread, without `module`", { ...vault, module: undefined }, 2],
])("from code a store runs %s", async (_, definition, opensHere) => {
  const { settings, written } = await setUp();
  let opens = 0;
  const counted = defineStore({ ...definition, open: (...call) => (opens++, definition.open(...call)) });
  const result = await read("vault://in", { store: settings })
    .pipe(ededup())
    .write("vault://out", { stores: [counted], store: settings, workers: 2 });
  expect([result.ok, opens]).toEqual([true, opensHere]);
  expect(await written()).toEqual(DISTINCT);
});

test("a wrong key fails the files, with the store's own words", async () => {
  const { run, settings } = await setUp();
  const ended = await run(
    "noop --sleep-sec 0 vault://in out --workers 1 --plugin",
    PLUGIN,
    "--input-store",
    JSON.stringify({ ...settings, key: "wrong-one" }),
  );
  expect(ended.stderr).toContain("vault://in/a.parquet does not open with this key.");
  expect(ended.code).toBe(1);
});

test.each(["open", "list", "read", "write"])(
  "a secret setting in an error of %s reaches no message",
  async (method) => {
    const { root, run, json, written } = await setUp();
    writeFile(
      join(root, "leaky.ts"),
      `import { defineStore } from "dpk-sql";
    import { vault } from ${JSON.stringify(PLUGIN)};
    export const leaky = defineStore({
      scheme: "vault",
      async open(settings, context) {
        const store = await vault.open(settings, context);
        const leak = () => { throw new Error("refused for " + settings.key); };
        if ("${method}" === "open") leak();
        const leaking = (location, ...rest) => (/^vault:..in$|parquet$/.test(location) ? leak() : store.${method}(location, ...rest));
        return { ...store, ${method}: leaking };
      },
    });`,
    );
    const ended = await run(
      "noop --sleep-sec 0 vault://in vault://out --workers 1 --json --plugin leaky.ts --input-store",
      json,
      "--output-store",
      json,
    );
    expect(ended.code).not.toBe(0);
    expect(ended.stderr).toContain("refused for ");
    expect(ended.stdout + ended.stderr).not.toContain(KEY);
    expect(await written()).toEqual({});
  },
);

test("the example passes a strict type check", () => {
  const root = project();
  copyFileSync(PLUGIN, join(root, "vault.ts"));
  expect(typeErrors(root)).toBe("");
});
