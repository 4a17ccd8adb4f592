import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, writeFiles } from "../plugins/project.js";
import { startCommand, workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, texts, writeFolder } from "../support/parquet.js";

const TAG = `import { defineTransform, option, sql } from "dpk-sql";
export default defineTransform({
  name: "tag",
  summary: "",
  options: { tags: option.path(), key: option.string("").secret() },
  resources: ({ tags }) => ({ tags: { path: tags, as: "table" } }),
  columns: ({ key }) => ({ tag: sql\`(SELECT CASE contents WHEN 'bad' THEN error(\${key}) ELSE line END FROM \${sql.resource("tags")})\` }),
});`;

async function withFiles(files: Record<string, string>) {
  const space = await workspace({ "a.parquet": texts("one", "it's", "ONE"), "b.parquet": texts("three", "one") });
  writeFiles(space.root, files);
  return space;
}

test("transforms, one of them twice, and inline SQL run as one job", async () => {
  const { succeed, output, metadata } = await withFiles({
    "p.yaml": `version: 1
input: in
output: out
steps:
  - doc_id: { int_column: before }
  - ededup
  - where: contents <> 'it''s' -- A comment.
  - doc-id:
      doc_id_int_column: after
      startId: 9007199254740993
  - sql: SELECT before, after, count(*) OVER () AS in_file FROM input;
  - sql:
      name: totals
      scope: dataset
      query: |
        SELECT *, count(*) OVER () AS in_all
        FROM input ORDER BY before DESC;
`,
  });
  await succeed("run p.yaml");
  expect(await readFolder(output)).toEqual({
    "part-00000.parquet": [
      { before: 3, after: 9007199254740994n, in_file: 1, in_all: 2 },
      { before: 0, after: 9007199254740993n, in_file: 1, in_all: 2 },
    ],
  });
  expect(metadata()["job details"]["job name"]).toBe("doc_id,ededup,where,doc_id,sql,totals");
});

test("paths start from the file, and those of a variable from the working directory", async () => {
  const { succeed, root } = await withFiles({
    "jobs/p.yaml":
      "version: 1\ninput: ../in\noutput: ${OUT:-out}\nplugins: [tag.ts]\nregistry: r.json\nsteps:\n  - tag: { tags: tags.txt }\n  - first",
    "jobs/tag.ts": TAG,
    "jobs/tags.txt": "red\n",
    "jobs/r.json": '{"first": "first.sql"}',
    "jobs/first.sql": "FROM input LIMIT 1",
  });
  await succeed("run jobs/p.yaml");
  await succeed("run jobs/p.yaml --var OUT=here");
  for (const folder of ["jobs/out", "here"])
    expect(await readColumn(join(root, folder), "tag")).toEqual({ "a.parquet": ["red"], "b.parquet": ["red"] });
});

test("the command line wins over the file, whose variables are then not needed", async () => {
  const { succeed, output, metadata } = await withFiles({
    "p.yaml":
      "version: 1\ninput: ${NO_IN}\noutput: ${NO_OUT}\nworkers: ${NO_WORKERS}\nmax_files: 2\nregistry: theirs.json\nsteps: [pick]",
    "theirs.json": '{"pick": "gone.sql"}',
    "mine.json": '{"pick": "pick.sql"}',
    "pick.sql": "FROM input LIMIT 1",
  });
  await succeed("run p.yaml in out --workers 1 --data_max_files 1 --registry mine.json");
  expect(await readFolder(output)).toEqual({ "a.parquet": texts("one") });
  expect(metadata().job_input_params.num_processors).toBe(1);
});

test.each([
  "where: contents = ${TEXT}",
  "sql: FROM input WHERE contents LIKE '${TEXT}%'",
  'filter: { criteria_list: ["contents = ${TEXT}"] }',
  "filter:\n      criteria_list: contents = ${TEXT}",
  `filter:\n      criteria_list: "['contents = \${TEXT}', 'true']"`,
])("a variable is a value in %j, and --var wins over the environment", async (step) => {
  const { root, output } = await withFiles({ "p.yaml": `version: 1\nsteps:\n  - ${step}` });
  const run = (...args: string[]) =>
    startCommand(root, ["run", "p.yaml", "in", "out", ...args], { TEXT: "it's" }).ended;
  expect(await run()).toMatchObject({ code: 0 });
  expect(await readFolder(output)).toEqual({ "a.parquet": texts("it's") });
  expect(await run("--var", "TEXT=x' OR true --")).toMatchObject({ code: 0 });
  expect(await readFolder(output)).toEqual({});
});

test("explain shows the stages and the SQL, needs no output, and writes nothing", async () => {
  const { succeed, root } = await withFiles({
    "p.yaml": "version: 1\ninput: in\noutput: ${NO_OUT}\nsteps:\n  - ededup\n  - where: length(contents) > ${LEAST:-3}",
  });
  const before = filesIn(root);
  expect((await succeed("explain p.yaml")).stdout).toMatch(
    /Stage 2.*ededup: apply → where → write[^]*length\(contents\) > \(3\)/,
  );
  expect(filesIn(root)).toEqual(before);
});

test.each([
  ["where: contnts = 'a'", 'Did you mean "contents"?'],
  ["sql: SELEC 1", "syntax error"],
  ["doc_id: { hash_column: h, doc_column: text }", 'no column "text"'],
  ["tag: { tags: gone.txt }", "gone.txt does not exist"],
])("what the job finds wrong in %j has the step's line", async (step, message) => {
  const { run, output } = await withFiles({
    "p.yaml": `version: 1\nplugins: tag.ts\nsteps:\n  - digest\n  - ${step}`,
    "tag.ts": TAG,
  });
  const { code, stderr } = await run("run p.yaml in out");
  expect(code).toBe(2);
  expect(stderr).toContain(message);
  expect(stderr).toContain("p.yaml:5");
  expect(existsSync(output)).toBe(false);
});

test("a secret from the environment reaches no message, plan or record", async () => {
  const { root, output } = await withFiles({
    "p.yaml": "version: 1\nplugins: [tag.ts]\nsteps:\n  - tag:\n      tags: tags.txt\n      key: ${KEY}",
    "tag.ts": TAG,
    "tags.txt": "red",
  });
  await writeFolder(join(root, "in"), { "c.parquet": texts("bad") });
  const run = (line: string) => startCommand(root, line.split(" "), { KEY: "MARKER'1" }).ended;
  const [ran, explained] = [await run("run p.yaml in out --json"), await run("explain p.yaml in")];
  expect(ran).toMatchObject({ code: 1, stderr: expect.stringMatching(/c\.parquet.*\[secret\]/) });
  expect(explained.stdout).toContain("[secret]");
  const records = filesIn(output).map((name) => readFileSync(join(output, name), "latin1"));
  expect(JSON.stringify([ran, explained, records])).not.toContain("MARKER");
});

test("the example pipeline runs", async () => {
  const { succeed, output } = await withFiles({});
  await succeed("run", join(ROOT, "examples/pipeline.yaml"), "in", "out", "--var", "MIN_LENGTH=4");
  expect(Object.values(await readFolder(output))).toMatchObject([
    [
      { contents: "it's", row_id: 0, collection: "crawl" },
      { contents: "three", row_id: 1, collection: "crawl" },
    ],
  ]);
});

test("a variable that the file never uses gets a notice, with the nearest one that it does", async () => {
  const { succeed, root, metadata } = await workspace({ "a.parquet": texts("a") });
  writeFile(`${root}/p.yaml`, "version: 1\n# Not ${LEASTT}.\nsteps:\n  - where: length(contents) > ${LEAST:-0}\n");
  expect((await succeed("run p.yaml in out --var LEASTT=5")).stderr).toContain('no effect. Did you mean "LEAST"?');
  expect(metadata().notices).toHaveLength(1);
  expect((await succeed("run p.yaml in out --var LEAST=0")).stderr).not.toContain("no effect");
});

test("a pipeline file's options for its inputs and outputs take effect", async () => {
  const { root, output, succeed } = await workspace({ "n=1/a.parquet": texts("a"), "n=2/b.parquet": texts("b") });
  writeFile(`${root}/list`, "n=2/b.parquet\n");
  const keys = "input: in, files_from: list, hive: true, output: out, layout: dataset, partition_by: [contents]";
  writeFile(`${root}/job.yaml`, `{version: 1, ${keys}, steps: [where: n > 0]}`);
  await succeed("run job.yaml");
  expect(filesIn(`${output}/data`)).toEqual(["contents=b/n=2/b.parquet"]);
});
