import { existsSync, readFileSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder, readRows, texts, writeParquet } from "../support/parquet.js";

const AWKWARD = [
  `it's "so"`,
  "back\\slash\\",
  "two\nlines",
  "[a]*?{b,c}",
  "'); COPY (SELECT 1) TO 'made'; --",
  "$(touch made) `touch made` ${HOME} $1 $& %s",
  "\u001b[2J\u009b31m\u202e\u0007",
];
/** All but the line feed. */
const CONTROL = /(?!\n)[\p{Cc}\u202e]/u;

/** The tests' own DuckDB would take some of these paths for patterns. */
async function rowsBy(folder: string, scratch: string) {
  const found: Record<string, unknown[]> = {};
  for (const name of filesIn(folder).filter((own) => own.endsWith(".parquet"))) {
    writeFile(`${scratch}/copy.parquet`, readFileSync(`${folder}/${name}`));
    found[name] = await readRows(`${scratch}/copy.parquet`);
  }
  return found;
}

test.each(AWKWARD)("%j is just text as a folder, a file, a column, an option and a cell", async (text) => {
  const job = await workspace();
  const [column, added, name] = [`c${text}`, `h${text}`, `${text}/${text}.parquet`];
  const row = (n: number, value: string) => `(${n}, '${value.replaceAll("'", "''")}')`;
  const table = `FROM (VALUES ${row(0, text)}, ${row(1, text)}, ${row(2, "other")}) t(n, "${column.replaceAll('"', '""')}")`;
  await writeParquet(`${job.root}/plain.parquet`, table);
  writeFile(`${job.root}/in${text}/${name}`, "");
  renameSync(`${job.root}/plain.parquet`, `${job.root}/in${text}/${name}`);
  const ended = await job.succeed(
    "ededup,fdedup,doc_id,collapse,resize --max-rows-per-table 5 --retain-all true",
    ...[`in${text}`, `out${text}`, "--rejected", `why${text}`, "--work-folder", `work${text}`],
    ...["--ededup-doc-column", column, "--contents-column", column, "--int-column", added],
    ...["--input-columns", JSON.stringify([column, column]), "--output-column", "both", "--field-seperator", text],
  );
  expect(await rowsBy(`${job.root}/out${text}`, job.root)).toEqual({
    [name]: [
      { n: 0, [column]: text, [added]: 0, both: text.repeat(3) },
      { n: 2, [column]: "other", [added]: 1, both: `other${text}other` },
    ],
  });
  expect(Object.values(await rowsBy(`${job.root}/why${text}`, job.root))).toMatchObject([[{ n: 1, [column]: text }]]);

  const [asJson, ...others] = await Promise.all([
    job.succeed("query --json", "FROM input LIMIT 1", `out${text}`),
    job.succeed("query", "FROM input", `out${text}`),
    job.succeed("report", `out${text}`),
    job.succeed("explain ededup", `in${text}`, "--doc-column", column),
    job.succeed("noop --sleep-sec 0 --json", `in${text}`, "copy"),
    job.run("ededup", `in${text}`, "none"),
  ]);
  expect(JSON.parse(asJson.stdout)).toMatchObject([{ [column]: text }]);
  for (const { stdout, stderr } of [ended, asJson, ...others]) expect(stdout + stderr).not.toMatch(CONTROL);
  expect(existsSync(`${job.root}/made`)).toBe(false);
});

test("a cell that names a folder cannot lead out of the output", async () => {
  const job = await workspace({ "a.parquet": texts("../outside"), "b.parquet": texts("inside") });
  const entry = new URL("../../dist/src/index.js", import.meta.url).href;
  const definition = `{ name: "sorted", summary: "Sorts into folders.", folders: () => "contents" }`;
  writeFile(
    `${job.root}/sorted.mjs`,
    `import { defineTransform } from "${entry}"; export default defineTransform(${definition});`,
  );
  expect(await job.run("sorted in out --plugin sorted.mjs")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/in\/a\.parquet.*\.\.\/outside/),
  });
  expect(Object.keys(await readFolder(job.root)).filter((name) => !name.startsWith("in/"))).toEqual([
    "out/inside/b.parquet",
  ]);
});
