import { appendFileSync, existsSync, mkdirSync, rmdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, texts, writeFolder, type Table } from "../support/parquet.js";
import { FIVE, identities, resultIn, rewritten, seen, writeWitness } from "./jobs.js";

/** Runs a job, changes something, resumes, and checks the result against a fresh job's. */
async function resumeAfter(
  line: string,
  change: (root: string) => unknown,
  files: Record<string, Table> = FIVE,
  then = "",
) {
  const job = await workspace(files);
  const command = (output: string) => `${line.replace("OUT", output)} ${writeWitness(job.root)}`;
  await job.succeed(`${command("out")} --resume`);
  const before = identities(job.output);
  rmSync(`${job.root}/seen.log`, { force: true });
  await change(job.root);
  const plugin = "--plugin witness.mjs";
  const { stderr } = await job.succeed(`${line.replace("OUT", "out")} ${plugin} ${then} --resume --prune`);
  const read = seen(job.root).sort();
  await job.succeed(`${line.replace("OUT", "fresh")} ${plugin} ${then}`);
  expect(await resultIn(job.output)).toEqual(await resultIn(`${job.root}/fresh`));
  return { stderr, read, written: rewritten(before, job.output) };
}

const add = (files: Record<string, Table>) => (root: string) => writeFolder(`${root}/in`, files);

test("a finished job is not done again", async () => {
  const again = await resumeAfter("early,ededup,resize in OUT --max-rows-per-table 3", () => undefined);
  expect(again).toEqual({ stderr: expect.stringContaining("finished already"), read: [], written: [] });
});

test("a new last file is the only one that is read or written", async () => {
  const again = await resumeAfter(
    "early,doc_id,ededup in OUT --int-column id",
    add({ "z.parquet": texts("x", "new") }),
  );
  expect(again).toMatchObject({ read: ["early z.parquet"], written: ["z.parquet"] });
});

test("a new first file redoes the file that loses a row to it, and no other", async () => {
  const again = await resumeAfter("early,ededup in OUT", add({ "0.parquet": texts("own d") }));
  expect(again).toMatchObject({ read: ["early 0.parquet"], written: ["0.parquet", "d.parquet"] });
});

test("a file that has gone gives its survivors back to a later one", async () => {
  const again = await resumeAfter("early,ededup in OUT", (root) => rmSync(`${root}/in/a.parquet`));
  expect(again).toMatchObject({ read: [], written: ["b.parquet"] });
});

test("a file with another number of rows moves the ids of those after it", async () => {
  const again = await resumeAfter("doc_id in OUT --int-column id", add({ "d.parquet": texts("one") }));
  expect(again.written).toEqual(["d.parquet", "e.parquet"]);
});

test("resize keeps the pieces that a new file does not reach", async () => {
  const again = await resumeAfter("resize in OUT --max-rows-per-table 8", add({ "z.parquet": texts("new") }));
  expect(again.written).toEqual(["z.parquet"]);
});

test("pieces that are missing on either side of one that stayed get their own rows", async () => {
  const files = { "a.parquet": "SELECT range AS n FROM range(10)" };
  const remove = (root: string) => ["a_1", "a_3"].forEach((name) => rmSync(`${root}/out/${name}.parquet`));
  const again = await resumeAfter("resize in OUT --max-rows-per-table 2 --workers 1", remove, files);
  expect(again.written).toEqual(["a_1.parquet", "a_3.parquet"]);
});

test("an output that was removed or replaced is written again", async () => {
  const again = await resumeAfter("ededup in OUT", (root) => {
    rmSync(`${root}/out/a.parquet`);
    writeFile(`${root}/out/c.parquet`, "not ours");
  });
  expect(again.written).toEqual(["a.parquet", "c.parquet"]);
});

test("removed ids that were not needed before are found again", async () => {
  const repeats = (name: string) => `SELECT '${name}' || range AS document_id, '${name}' AS contents FROM range(1200)`;
  const files = { "a.parquet": repeats("a"), "b.parquet": repeats("b") };
  const again = await resumeAfter("ededup in OUT --workers 1", (root) => rmSync(`${root}/in/a.parquet`), files);
  expect(again.written).toEqual(["b.parquet"]);
});

test("a changed option is named, and nothing of the old job is kept", async () => {
  const again = await resumeAfter("doc_id in OUT --int-column id", () => undefined, FIVE, "--start-id 7");
  expect(again.stderr).toContain("doc_id's start_id was 0 and is 7");
  expect(again.written).toHaveLength(5);
});

test("changed code is named, and nothing of the old job is kept", async () => {
  const again = await resumeAfter("early in OUT", (root) => appendFileSync(`${root}/witness.mjs`, "\n// edited"));
  expect(again.stderr).toMatch(/early's SQL, code/);
  expect(again.written).toHaveLength(5);
});

test("a changed resource is named, and nothing of the old job is kept", async () => {
  const job = await workspace({ "a.parquet": [{ title: "a.example" }, { title: "b.example" }] });
  const line = "blocklist in out --blocked-domain-list-path list --resume";
  writeFile(`${job.root}/list`, "a.example\n");
  await job.succeed(line);
  writeFile(`${job.root}/list`, "b.example\n");
  expect((await job.succeed(line)).stderr).toContain(`blocklist's resource "domains" has changed`);
  expect(await readColumn(job.output, "blocklisted")).toEqual({ "a.parquet": ["", "b.example"] });
});

test("a file that lost all its rows is counted, and known to be done", async () => {
  const files = { "a.parquet": texts("short"), "b.parquet": texts("long enough") };
  const line = "early,filter in OUT --criteria-list ['length(contents)>6']";
  expect(await resumeAfter(line, add({ "c.parquet": texts("also long") }), files)).toMatchObject({
    read: ["early c.parquet"],
  });
});

test("a chain whose first step drops every row ends well, also when resumed", async () => {
  const job = await workspace(FIVE);
  for (let run = 0; run < 2; run++) {
    await job.succeed(
      "filter,ededup,resize in out --criteria-list ['false'] --max-rows-per-table 2 --data_checkpointing True",
    );
    expect(job.metadata().job_output_stats).toMatchObject({
      source_doc_count: 20,
      result_doc_count: 0,
      result_files: 0,
    });
  }
  expect(identities(job.output)).toEqual({});
});

test("a file that could not be written is the only one that is redone", async () => {
  const job = await workspace(FIVE);
  const line = `early in out --resume ${writeWitness(job.root)}`;
  mkdirSync(`${job.output}/c.parquet`, { recursive: true });
  expect(await job.run(line)).toMatchObject({ code: 1, stderr: expect.stringMatching(/c\.parquet cannot be written/) });
  rmdirSync(`${job.output}/c.parquet`);
  const before = identities(job.output);
  await job.succeed(line);
  expect(rewritten(before, job.output)).toEqual(["c.parquet"]);
});

test("with a limit on the files, each resumed job takes the next ones", async () => {
  const job = await workspace(FIVE);
  const line = "doc_id,ededup in out --int-column id --data_checkpointing true --data_max_files 2";
  for (const outputs of [2, 4, 5]) {
    await job.succeed(line);
    expect(Object.keys(identities(job.output))).toHaveLength(outputs);
  }
  await job.succeed("doc_id,ededup in fresh --int-column id");
  expect(await resultIn(job.output)).toEqual(await resultIn(`${job.root}/fresh`));
});

test("a wrong call with --resume leaves nothing, and a job without it clears the checkpoint", async () => {
  const job = await workspace(FIVE);
  expect((await job.run("ededup in deep/out --resume --doc-column nope")).code).toBe(2);
  expect(existsSync(`${job.root}/deep`)).toBe(false);
  const checkpoint = () => filesIn(`${job.output}/_dpk/checkpoint`);
  await job.succeed("ededup in out --resume");
  expect(checkpoint()).not.toEqual([]);
  await job.succeed("ededup in out");
  expect(checkpoint()).toEqual([]);
});
