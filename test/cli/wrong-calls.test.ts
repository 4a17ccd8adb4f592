import { readdirSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { texts } from "../support/parquet.js";

type Workspace = Awaited<ReturnType<typeof workspace>>;

async function expectRefusal(job: Workspace, line: string, message: RegExp) {
  const listing = () => readdirSync(job.root, { recursive: true }).sort();
  const before = listing();
  const { code, stdout, stderr } = await job.run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at |__dpk/m);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(listing()).toEqual(before);
}

test.each([
  ["", /Usage:/],
  ["ededupe in out", /"ededupe".*Did you mean "ededup"/],
  ["doc_id,fliter in out", /Did you mean "filter"/],
  ["ededup,ededup in out", /ededup twice/],
  ["ededup in", /output folder/],
  ["ededup in out more", /Too many arguments/],
  ["doc_id in out --hash-colum h", /--hash-colum\b.*Did you mean --hash-column/],
  ["ededup in out --ededup_doc_colum text", /Did you mean --ededup_doc_column/],
  ["doc_id,ededup in out --doc-column text", /--doc-id-doc-column or --ededup-doc-column/],
  ["doc_id in out", /--hash-column or --int-column/],
  ["doc_id in out --hash-column", /--hash-column needs a value/],
  ["doc_id in out --int-column id --start-id 1.5", /--start-id/],
  ["doc_id in out --int-column id --start-id 9223372036854775808", /--start-id.*64 bits/],
  ["digest in out --algorithm sha1", /sha256.*sha512.*md5/],
  ["noop in out --sleep-sec -1", /--sleep-sec.*negative/],
  ["resize in out", /exactly one/],
  ["resize in out --max-rows-per-table 1 --max-mbytes-per-table 1", /exactly one/],
  ["ededup in out --workers 0", /workers/],
  ["ededup in out --memory lots", /"lots".*4GB/],
  ["ededup in out --data_checkpointing ture", /checkpointing/],
  ["ededup in out --data_max_files 1 --data_num_samples 1", /not both/],
  ["ededup in out --data_data_sets ['missing']", /no data set "missing"/],
  ["ededup in out --data_data_config {}", /needs the key da_class/],
  ["ededup --data_local_config {'input_foldr':'in'}", /Did you mean "input_folder"/],
  ["filter in out --criteria-list ['true'", /--criteria-list.*character 8/],
  ["ededup in out --doc-column content", /in\/a\.parquet has no column "content"\. Did you mean "contents"/],
  ["filter in out --criteria-list ['length(content)>0']", /"content".*Did you mean "contents"/],
  ["filter in out --criteria-list ['contents=']", /syntax error/],
  ["filter in out --criteria-list ['lenght(contents)>0']", /lenght[^]*length/],
  ["filter in out --columns-to-drop ['Contents']", /"Contents".*Did you mean "contents"/],
  ["filter in out --columns-to-drop ['contents']", /column/],
  ["ededup missing out", /missing does not exist/],
  ["ededup in ./in/", /input itself/],
  ["ededup in in/a.parquet", /is a file/],
  ["ededup in/a.parquet in", /input/],
  ["ededup in out --data_files_to_use ['.jsonl']", /no file to read.*\.parquet \(1\)/],
])("dpk-sql %s is refused, and nothing is written", async (line, message) => {
  await expectRefusal(await workspace({ "a.parquet": texts("a") }), line, message);
});

test("a link to the input is refused as the output", async () => {
  const job = await workspace({ "a.parquet": texts("a") });
  symlinkSync(job.input, job.output);
  await expectRefusal(job, "ededup in out", /input itself/);
});

test("an input without a table is refused, with what it holds", async () => {
  const job = await workspace();
  writeFile(`${job.input}/notes.txt`, "text");
  await expectRefusal(job, "ededup in out", /no file to read.*\.txt \(1\)/);
});

test("two inputs with one output name are refused", async () => {
  const job = await workspace({ "a.parquet": texts("a") });
  writeFile(`${job.input}/a.jsonl`, '{"contents": "b"}\n');
  await expectRefusal(job, "ededup in out --data_files_to_use ['.parquet','.jsonl']", /a\.jsonl and in\/a\.parquet/);
});

test("an output that would land among the inputs is refused", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "in/a.parquet": texts("b") });
  await expectRefusal(job, "ededup in .", /among the inputs/);
});

test("a wrong call leaves an earlier job's output and record as they were", async () => {
  const job = await workspace({ "a.parquet": texts("a") });
  await job.succeed("ededup in out");
  const record = job.metadata();
  await expectRefusal(job, "ededup in out --doc-column text --prune", /no column "text"/);
  expect(job.metadata()).toEqual(record);
  expect(filesIn(job.output)).toContain("a.parquet");
});
