import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { normalizedHash } from "dpk-sql";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readRows, texts, writeFolder } from "../support/parquet.js";
import { document } from "./documents.js";

const hex = (text: string) => Buffer.from(normalizedHash(text) as never, "hex").toString("hex");

/** As Python's protocol 4 writes a set of strings. */
function pickled(strings: string[]): Buffer {
  const items = strings.map((text) => `\x8c${String.fromCharCode(text.length)}${text}\x94`).join("");
  return Buffer.from(`\x80\x04\x95${"\0".repeat(8)}\x8f\x94(${items}\x90.`, "latin1");
}

test("fdedup removes near duplicates of an earlier set without its text, and names them", async () => {
  const { succeed, root, input } = await workspace({ "old.parquet": [{ document_id: "X", contents: document(1) }] });
  await succeed("fdedup in first --save-index index");
  const before = filesIn(join(root, "index")).map((name) => readFileSync(join(root, "index", name)));
  rmSync(input, { recursive: true });
  await writeFolder(join(root, "new"), { "a.parquet": texts(document(1, " and longer"), document(2), document(1)) });
  await succeed("fdedup new second --index index --save-index both --rejected why");
  expect(await readColumn(join(root, "second"), "contents")).toEqual({ "a.parquet": [document(2)] });
  const survivor = { survivor_file: join(input, "old.parquet"), survivor_row: 0, survivor_id: "X" };
  expect(await readRows(join(root, "why/fdedup/a.parquet"))).toMatchObject([
    { source_row: 0, ...survivor },
    { source_row: 2, ...survivor, similarity: 1 },
  ]);
  expect(filesIn(join(root, "index")).map((name) => readFileSync(join(root, "index", name)))).toEqual(before);

  await writeFolder(input, { "a.parquet": texts(document(1), document(2, "!"), document(3)) });
  await succeed("fdedup in third --index both");
  expect(await readColumn(join(root, "third"), "contents")).toEqual({ "a.parquet": [document(3)] });
});

test("an index of other parameters, of a later format, or with a file missing is refused", async () => {
  const { run, root } = await workspace({ "a.parquet": texts(document(1)) });
  await run("fdedup in first --save-index index");
  const refusal = async (line: string) => {
    const { code, stderr } = await run(line);
    expect([code, filesIn(join(root, "out"))]).toEqual([2, []]);
    return stderr;
  };
  expect(await refusal("fdedup in out --index index --seed 7 --word_shingle_size 3")).toContain(
    "made with word_shingle_size 5, seed 42, and this job has word_shingle_size 3, seed 7",
  );
  expect(await refusal("ededup in out --index index")).toContain("made with transform fdedup");
  expect(await refusal("ededup in out --use_snapshot true")).toContain("snapshot does not exist");
  expect(await refusal("ededup in out --index in")).toContain("holds no index");
  const [keys, manifest] = filesIn(join(root, "index")).map((name) => join(root, "index", name));
  writeFile(keys!, "PAR1");
  expect(await refusal("fdedup in out --index index")).toContain(keys);
  rmSync(keys!);
  expect(await refusal("fdedup in out --index index")).toContain("is damaged: it lacks");
  writeFile(manifest!, '{"format": 2}');
  expect(await refusal("fdedup in out --index index")).toContain("from a later dpk-sql");
});

test("ededup's snapshot works with DPK's flags, and a rerun in place loses no row", async () => {
  const { succeed, root, output, metadata } = await workspace({ "a.parquet": texts("one", "two", null) });
  await succeed("ededup in out");
  await succeed("ededup in other --ededup_use_snapshot true --ededup_snapshot_directory out/snapshot");
  expect(await readColumn(join(root, "other"), "contents")).toEqual({ "a.parquet": [null] });

  await writeFolder(join(root, "new"), { "b.parquet": texts("Two!", "three", "three") });
  for (const line of ["new", "new", "in", "new --resume", "new --resume"]) {
    await succeed(`ededup ${line} out --ededup_use_snapshot true`);
    expect(await readColumn(output, "contents")).toEqual({ "a.parquet": ["one", "two", null], "b.parquet": ["three"] });
    expect(metadata().job_output_stats["number of hashes"]).toBe(3);
    expect(filesIn(join(output, "_dpk/snapshot"))).toHaveLength(2);
  }
  expect((await succeed("noop out next")).stderr).toBe("");
});

test("DPK's pickle is read for its strings, and one that holds anything else is refused", async () => {
  const { run, root, output } = await workspace({ "a.parquet": texts("Hello, World!", "new", "text 69999") });
  const many = Array.from({ length: 70_000 }, (_, n) => hex(`text ${n}`));
  writeFile(join(root, "snapshot/hash_collector_1"), pickled([hex("hello world")]));
  writeFile(join(root, "snapshot/hash_collector_2"), pickled(many));
  const line = "ededup in out --ededup_use_snapshot true --ededup_snapshot_directory snapshot";
  await run(line);
  expect(await readColumn(output, "contents")).toEqual({ "a.parquet": ["new"] });
  await run("ededup in again --index out/snapshot");
  expect(await readColumn(join(root, "again"), "contents")).toEqual({});

  for (const [bytes, message] of [
    [Buffer.from("\x80\x02cbuiltins\nset\n)R.", "latin1"), "see byte 2"],
    [pickled(["short"]), "see byte 14"],
    [pickled(many).subarray(0, 999), "cut short"],
  ] as const) {
    writeFile(join(root, "snapshot/hash_collector_2"), bytes);
    expect(await run(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});
