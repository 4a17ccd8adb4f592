// What released versions stored. The samples are never made anew: every later version must open them as they are.
import { cpSync, readFileSync, renameSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";

const LONG =
  "The moon pulls the sea twice a day, and the tide follows it around the whole of the earth without a rest.";

describe("format 1", () => {
  async function withSamples(files = {}) {
    const job = await workspace(files);
    cpSync(`${import.meta.dirname}/samples/1`, job.root, { recursive: true });
    return job;
  }

  test("a pipeline file and its registry give the stored output", async () => {
    const job = await withSamples();
    await job.succeed("run pipeline.yaml crawl out --registry registry.json");
    const expected = { "a.parquet": [LONG.length, 11], "b.parquet": [15] };
    for (const folder of ["out", "clean"]) expect(await readColumn(`${job.root}/${folder}`, "size")).toEqual(expected);
  });

  test("a job's record and its rejected rows make a report", async () => {
    const job = await withSamples();
    expect((await job.succeed("report clean --rejected why --input crawl")).stderr).toBe("");
    expect(readFileSync(`${job.root}/clean/report.html`, "utf8")).toMatch(/<del>SHORT<.del>[^]*<ins>Short/);
  });

  test.each(["clean", "killed"])("the records in %s tell its outputs from other files", async (folder) => {
    const job = await withSamples({ "new.parquet": texts("new") });
    cpSync(`${job.input}/new.parquet`, `${job.root}/${folder}/theirs.parquet`);
    const { stderr } = await job.succeed(`digest in ${folder} --prune`);
    expect(stderr).not.toContain("damaged");
    expect(Object.keys(await readColumn(`${job.root}/${folder}`, "contents"))).toEqual([
      "new.parquet",
      "theirs.parquet",
    ]);
    expect(filesIn(`${job.root}/${folder}/_dpk`).filter((name) => /locks|journal/.test(name))).toEqual([]);
  });

  test("a stored job can be resumed", async () => {
    const job = await withSamples();
    renameSync(`${job.root}/clean`, job.output);
    rmSync(`${job.output}/b.parquet`);
    await job.succeed("run pipeline.yaml crawl out --registry registry.json --resume");
    expect(await readColumn(job.output, "size")).toEqual({ "a.parquet": [LONG.length, 11], "b.parquet": [15] });
  });

  test("a stored job's work is done again with a notice, and its work files are cleared away", async () => {
    const job = await withSamples();
    const line = "ededup,resize crawl resumable --max-rows-per-table 2 --resume";
    const before = await readColumn(`${job.root}/resumable`, "contents");
    const old = filesIn(`${job.root}/resumable/_dpk/checkpoint`);
    expect((await job.succeed(line)).stderr).toContain("stored its work in another form");
    expect(await readColumn(`${job.root}/resumable`, "contents")).toEqual(before);
    expect(old.filter((name) => !filesIn(`${job.root}/resumable/_dpk/checkpoint`).includes(name))).not.toEqual([]);
    expect((await job.succeed(line)).stderr).toContain("finished already");
  });

  test("a stored shuffle is known as that of its inputs", async () => {
    const job = await withSamples({ "new.parquet": texts("new") });
    expect(await job.run("shuffle in shuffled")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("a.parquet"),
    });
    await job.succeed("digest crawl shuffled");
    expect(Object.keys(await readColumn(`${job.root}/shuffled`, "contents"))).toEqual(["a.parquet", "b.parquet"]);
  });

  test.each([
    ["ededup", LONG.toUpperCase()],
    ["fdedup", `${LONG} Really.`],
  ])("the index of %s still finds a copy", async (name, copy) => {
    const job = await withSamples({ "a.parquet": texts(copy, "new") });
    await job.succeed(`${name} in out --index ${name}-index`);
    expect(await readColumn(job.output, "contents")).toEqual({ "a.parquet": ["new"] });
  });

  test("a later format is refused, and left as it is", async () => {
    const job = await withSamples();
    const path = `${job.root}/clean/_dpk/manifest.json`;
    const later = readFileSync(path, "utf8").replace('"format": 1', '"format": 99');
    writeFile(path, later);
    expect(await job.run("digest crawl clean")).toMatchObject({ code: 2, stderr: expect.stringContaining("later") });
    expect(readFileSync(path, "utf8")).toBe(later);
  });
});
