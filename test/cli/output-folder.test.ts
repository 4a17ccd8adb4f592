import { readFileSync, rmSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, texts, writeParquet } from "../support/parquet.js";

test("the tree is mirrored however the folders are written", async () => {
  const files = { "a.parquet": texts("a"), "in/in/b.parquet": texts("b") };
  const job = await workspace(files);
  await job.succeed("ededup in/", `${job.root}/one`);
  await job.succeed("ededup", job.input, "./in/../new/two/");
  expect(await readFolder(job.root)).toEqual(
    Object.fromEntries(
      ["in", "one", "new/two"].flatMap((folder) =>
        Object.entries(files).map(([name, rows]) => [`${folder}/${name}`, rows]),
      ),
    ),
  );
});

test("an output folder inside the input is not read, also on a rerun", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "cleaner/b.parquet": texts("b") });
  for (let run = 0; run < 2; run++) await job.succeed("doc_id in in/clean --int-column id");
  expect(await readColumn(`${job.input}/clean`, "id")).toEqual({ "a.parquet": [0], "cleaner/b.parquet": [1] });
});

test("a rerun leaves no stale part, nor the output of a file that now loses all its rows", async () => {
  const job = await workspace({ "a.parquet": texts("a", "b", "c"), "s/b.parquet": texts("a") });
  await job.succeed("resize in out --max-rows-per-table 1");
  await job.succeed("ededup in out");
  expect(await readFolder(job.output)).toEqual({ "a.parquet": texts("a", "b", "c") });
});

test("outputs of inputs that are gone go only with --prune, and other people's files never", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "b.parquet": texts("b"), "c.parquet": texts("c") });
  await job.succeed("ededup in out");
  for (const name of ["b.parquet", "c.parquet"]) rmSync(`${job.input}/${name}`);
  await writeParquet(`${job.output}/a_0.parquet`, texts("mine"));
  await writeParquet(`${job.output}/c.parquet`, texts("mine", "too"));
  const kept = { "a.parquet": ["a"], "a_0.parquet": ["mine"], "c.parquet": ["mine", "too"] };
  await job.succeed("ededup in out");
  expect(await readColumn(job.output, "contents")).toEqual({ ...kept, "b.parquet": ["b"] });
  await job.succeed("ededup in out --prune");
  expect(await readColumn(job.output, "contents")).toEqual(kept);
});

test("--prune spares a file that was replaced by another of the same size", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "b.parquet": texts("b") });
  await job.succeed("ededup in out");
  rmSync(`${job.input}/b.parquet`);
  writeFile(`${job.output}/b.parquet`, "x".repeat(statSync(`${job.output}/b.parquet`).size));
  await job.succeed("ededup in out --prune");
  expect(filesIn(job.output)).toContain("b.parquet");
});

test("a rerun over some inputs does not lose the rows of the others that shared a file with them", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "b.parquet": texts("b") });
  await job.succeed("resize in out --max-rows-per-table 5");
  await job.run("resize in out --max-rows-per-table 5 --data_max_files 1");
  const contents = Object.values(await readColumn(job.output, "contents")).flat();
  expect(contents.sort()).toEqual(["a", "b"]);
});

test("an input that fails keeps its earlier output, and each run's record can be found", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "b.parquet": texts("b") });
  await job.succeed("ededup in out --runtime_job_id first");
  writeFile(`${job.input}/b.parquet`, "broken");
  expect((await job.run("ededup in out --prune --runtime_job_id second")).code).toBe(1);
  expect(await readColumn(job.output, "contents")).toEqual({ "a.parquet": ["a"], "b.parquet": ["b"] });
  await writeParquet(`${job.input}/b.parquet`, texts("mended"));
  await job.succeed("ededup in out --runtime_job_id third");
  expect(await readColumn(job.output, "contents")).toEqual({ "a.parquet": ["a"], "b.parquet": ["mended"] });
  expect(job.metadata()).toMatchObject({ "job details": { "job id": "third", status: "success" }, failures: [] });
  const runs = `${job.output}/_dpk/runs`;
  expect(filesIn(runs).map((name) => JSON.parse(readFileSync(`${runs}/${name}`, "utf8")))).toMatchObject([
    { "job details": { "job id": "first", status: "success" } },
    { "job details": { "job id": "second", status: "failure" }, failures: [{ file: "b.parquet" }] },
    { "job details": { "job id": "third" } },
  ]);
});

test("bookkeeping is versioned, holds no parquet, and is never input", async () => {
  const job = await workspace({ "a.parquet": texts("a", "a") });
  await job.succeed("ededup in out");
  expect(filesIn(`${job.output}/_dpk`).filter((name) => !/\.(json|dpk-index)$/.test(name))).toEqual([]);
  expect(JSON.parse(readFileSync(`${job.output}/_dpk/manifest.json`, "utf8")).format).toBe(1);
  await writeParquet(`${job.output}/_dpk/stray.parquet`, texts("stray"));
  const { stderr } = await job.succeed("ededup out again");
  expect(stderr).toBe("");
  expect(await readFolder(`${job.root}/again`)).toEqual({ "a.parquet": texts("a") });
});

test("--work-folder is left as it was found", async () => {
  const job = await workspace({ "a.parquet": texts("a", "a") });
  writeFile(`${job.root}/work/mine.txt`, "mine");
  await job.succeed("ededup in out --work-folder work");
  expect(filesIn(`${job.root}/work`)).toEqual(["mine.txt"]);
  expect(await readFolder(job.output)).toEqual({ "a.parquet": texts("a") });
});
