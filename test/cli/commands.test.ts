import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { texts } from "../support/parquet.js";

const TRANSFORMS = ["digest", "doc_id", "ededup", "filter", "noop", "resize"];

test("list and --help name every transform", async () => {
  const job = await workspace();
  for (const line of ["list", "--help"]) {
    const { stdout } = await job.succeed(line);
    for (const name of TRANSFORMS) expect(stdout).toMatch(new RegExp(`^ *${name} +\\w`, "m"));
  }
});

test("each transform's help shows every option that list --json gives", async () => {
  const job = await workspace();
  const listed = JSON.parse((await job.succeed("list --json")).stdout);
  expect(listed.map(({ name }: { name: string }) => name)).toEqual(expect.arrayContaining(TRANSFORMS));
  for (const { name, options } of listed.filter(({ name }: { name: string }) => TRANSFORMS.includes(name))) {
    const { stdout } = await job.succeed(`${name} --help`);
    expect(options).not.toEqual([]);
    for (const { flag } of options) expect(stdout).toContain(`--${flag.slice(name.length + 3).replaceAll("_", "-")} <`);
  }
});

test("explain shows stages, tasks and SQL, and writes nothing", async () => {
  const job = await workspace({ "a.parquet": texts("a") });
  const { stdout } = await job.succeed(
    "explain doc_id,ededup,filter in --hash-column h --criteria-list ['length(contents)>7']",
  );
  expect(stdout.match(/^Stage.*/gm)).toEqual([
    expect.stringMatching(/1 task.*doc_id.*ededup/),
    expect.stringMatching(/1 task.*ededup.*filter/),
  ]);
  expect(stdout).toContain("length(contents)>7");
  expect(readdirSync(job.root, { recursive: true }).sort()).toEqual(["in", "in/a.parquet"]);
});

test("query sees all files as one table, in order, whatever their schemas", async () => {
  const job = await workspace({
    "a.parquet": [{ score: 1 }],
    "set=x/b[1].parquet": "SELECT 'é' AS extra, 0.5::DOUBLE AS score",
  });
  const { stdout } = await job.succeed("query --json", "FROM input;", "in");
  expect(JSON.parse(stdout)).toEqual([
    { score: 1, extra: null },
    { score: 0.5, extra: "é" },
  ]);
  expect(readdirSync(job.root)).toEqual(["in"]);
});

test("query prints a table, says when it is cut, and passes no control character to the terminal", async () => {
  const job = await workspace({
    "a.parquet": "SELECT 9007199254740993 + range AS n, chr(27) || '[2J' AS t FROM range(5)",
  });
  const { stdout } = await job.succeed("query --limit 2", "FROM input", "in");
  expect(stdout.match(/9007\d+/g)).toEqual(["9007199254740993", "9007199254740994"]);
  expect(stdout).toContain("The first 2 rows");
  expect(stdout).not.toContain("\x1b");
});

test("query names a misspelt column, and a bad file", async () => {
  const job = await workspace({ "a.parquet": texts("a") });
  expect(await job.run("query", "SELECT content FROM input", "in")).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(/"content".*Did you mean "contents"/),
  });
  writeFile(`${job.input}/b.parquet`, "broken");
  expect(await job.run("query", "SELECT count(*) FROM input", "in")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("in/b.parquet"),
  });
});

test("--json prints only the result, and --quiet nothing", async () => {
  const job = await workspace({ "a.parquet": texts("a", "a") });
  expect(JSON.parse((await job.succeed("ededup in out --json")).stdout)).toMatchObject({
    ok: true,
    rowsIn: 2,
    rowsOut: 1,
    outputs: [{ name: "a.parquet", rows: 1 }],
  });
  expect(await job.run("ededup in out --quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
});
