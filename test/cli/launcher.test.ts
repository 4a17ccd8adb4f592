import { readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { startCommand, workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, texts } from "../support/parquet.js";

const NOOP = "noop in out --noop_sleep_sec 0";
const filesNamed = (...stems: string[]) => Object.fromEntries(stems.map((stem) => [`${stem}.parquet`, texts(stem)]));
const written = async (folder: string) => Object.values(await readColumn(folder, "contents")).flat();

test("a command line of DPK works as it is, and the last repeat of a flag wins", async () => {
  const job = await workspace({ "a.parquet": [{ text: "a" }, { text: "A" }] });
  await job.succeed(
    "ededup --ededup_doc_column wrong --ededup-doc_column=text --ededup_use_snapshot False --ededup_hash_cpu 0.5",
    ...["--data_local_config", `{'input_folder': 'in', "output_folder": 'out',}`],
    ...["--data_checkpointing", " No ", "--data_files_to_checkpoint", "('.parquet',)"],
    ...["--data_max_files", "-1", "--data_num_samples", "-1", "--runtime_num_processors", "0"],
  );
  expect(await readFolder(job.output)).toEqual({ "a.parquet": [{ text: "a" }] });
});

test("a folder left out of --data_local_config is the working directory", async () => {
  const job = await workspace(filesNamed("a"));
  await job.succeed("ededup --data_local_config {'output_folder':'out'}");
  expect(await readFolder(job.output)).toEqual({ "in/a.parquet": texts("a") });
});

test("data sets match whole components, each file once, and max files counts in path order", async () => {
  const job = await workspace(filesNamed("a", "axds1/b", "ds1/c", "ds1/ds1/d", "x/ds2/e", "x/ds2/f"));
  await job.succeed(`${NOOP} --data_data_sets ['ds2','ds1'] --data_max_files 3`);
  expect(await readFolder(job.output)).toEqual(filesNamed("ds1/c", "ds1/ds1/d", "x/ds2/e"));
  expect(job.metadata().job_input_params).toMatchObject({ "data sets": ["ds2", "ds1"], max_files: 3 });
});

test("a misspelt data set is named, even beside one that exists", async () => {
  const job = await workspace(filesNamed("news/a", "books/b"));
  const { stderr } = await job.run(`${NOOP} --data_data_sets ['news','boks']`);
  expect(stderr).toMatch(/"boks".*Did you mean "books"/);
});

test("samples are distinct files, and the same on each run", async () => {
  const job = await workspace(filesNamed(..."abcdefghij"));
  for (const output of ["out", "again"]) await job.succeed(`digest in ${output} --data_num_samples 9`);
  expect(new Set(await written(job.output)).size).toBe(9);
  expect(await written(`${job.root}/again`)).toEqual(await written(job.output));
});

test("only the chosen extensions are read, and the user hears of the rest", async () => {
  const job = await workspace(filesNamed("a"));
  writeFile(`${job.input}/b.jsonl`, '{"contents": "b"}\n');
  writeFile(`${job.input}/c.txt`, "c");
  writeFile(`${job.input}/._a.parquet`, "attributes");
  expect((await job.succeed(NOOP)).stderr).toContain(".jsonl (1)");
  expect(await written(job.output)).toEqual(["a"]);
  await job.succeed("digest in chosen --data_files_to_use ['.jsonl','.txt']");
  expect(await written(`${job.root}/chosen`)).toEqual(["b"]);
  expect(job.metadata("chosen").job_output_stats["wrong file type"]).toBe(1);
});

test("metadata.json has DPK's layout", async () => {
  const job = await workspace({ "a.parquet": texts("a", "b") });
  const flags = "--runtime_pipeline_id p --runtime_job_id j --runtime_num_processors 1 --runtime_code_location";
  const args = [...`${NOOP} ${flags}`.split(" "), "{'github': 'g', 'commit_hash': 'flag', 'path': 'x'}"];
  expect((await startCommand(job.root, args, { GIT_COMMIT: "variable" }).ended).code).toBe(0);
  const time = expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/);
  const number = expect.any(Number);
  const expected = {
    pipeline: "p",
    "job details": {
      "job category": "preprocessing",
      "job name": "noop",
      "job type": "pure python",
      "job id": "j",
      start_time: time,
      end_time: time,
      status: "success",
    },
    code: { github: "g", "build-date": "UNDEFINED", commit_hash: "variable", path: "x" },
    job_input_params: {
      sleep_sec: 0,
      checkpointing: false,
      max_files: -1,
      random_samples: -1,
      files_to_use: [".parquet"],
      num_processors: 1,
    },
    execution_stats: { cpus: number, gpus: 0, memory: number, object_store: 0, "execution time, min": number },
    job_output_stats: {
      source_files: 1,
      source_size: statSync(`${job.input}/a.parquet`).size,
      result_files: 1,
      result_size: statSync(`${job.output}/a.parquet`).size,
      processing_time: number,
      source_doc_count: 2,
      result_doc_count: 2,
      nfiles: 1,
      nrows: 2,
    },
    source: { name: job.input, type: "path" },
    target: { name: job.output, type: "path" },
  };
  expect(Object.entries(job.metadata()).slice(0, 8)).toEqual(Object.entries(expected));
  expect(readFileSync(`${job.output}/metadata.json`, "utf8")).toMatch(/^{\n {2}"pipeline"/);
});

test.each([
  [`${NOOP} --json --noop_pwd MARKER --runtime_code_location {'github':'https://me:MARKER@host.invalid/r'}`, 1],
  ["explain noop in --pwd MARKER", 0],
  ["noop in out --pwdd=MARKER", 2],
  ["noop in out --pwd two MARKER", 2],
  ["noop in out --data_s3_cred {'secret_key':'MARKER'", 2],
  ["noop --data_local_config {'secret_key':'MARKER", 2],
])("a secret is printed and stored nowhere: %s", async (line, expected) => {
  const job = await workspace(filesNamed("a"));
  if (expected === 1) writeFile(`${job.input}/b.parquet`, "broken");
  const { code, stdout, stderr } = await job.run(line);
  const stored = filesIn(job.output).map((name) => readFileSync(`${job.output}/${name}`, "latin1"));
  expect([stdout, stderr, ...stored].join()).not.toContain("MARKER");
  expect(code).toBe(expected);
});

test("a short secret does not garble the record", async () => {
  const job = await workspace(filesNamed("a"));
  await job.succeed(`${NOOP} --pwd s`);
  expect(job.metadata()).toMatchObject({ "job details": { status: "success" }, source: { name: job.input } });
});
