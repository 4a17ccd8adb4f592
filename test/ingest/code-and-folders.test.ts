import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { zip } from "../support/archives.js";
import { writeFile } from "../support/folder.js";
import { readColumn, readFolder } from "../support/parquet.js";
import { filled } from "./documents.js";

test("code2parquet keeps each text exactly, in every folder, with the same ids in every run", async () => {
  const source = "\ufeffprint('😀\0')\r\n";
  const { succeed, run, root, output, metadata } = await filled({
    "a.v2.zip": zip({ "src/": "", "src/a.b.h": source, ".gitignore": "x", "empty.h": "", "old.h": Buffer.of(0xe9) }),
    "sub/b.zip": zip({ "b.H": "y" }),
    "sub/none.zip": zip({}),
  });
  writeFile(join(root, "languages.json"), Buffer.from('\ufeff{"C": [".h"],\r\n "C++": [".h"]}', "utf16le"));
  const flags = "--supported-langs-file languages.json --snapshot s1";
  await succeed(`code2parquet in out ${flags}`);
  const files = await readFolder(output);
  expect(Object.values(files).map((rows) => rows.map((row) => [row.title, row.ext, row.programming_language]))).toEqual(
    [
      [
        ["src/a.b.h", ".h", "C++"],
        [".gitignore", "", "unknown"],
      ],
      [["b.H", ".H", "unknown"]],
    ],
  );
  expect(files["a.v2.parquet"]![0]).toMatchObject({ size: 14, repo_name: "a.v2", snapshot: "s1" });
  const { stdout } = await succeed("query", "SELECT hex(encode(contents)) AS hex FROM input LIMIT 1", "out", "--json");
  expect(JSON.parse(stdout)).toEqual([{ hex: Buffer.from(source).toString("hex").toUpperCase() }]);
  const counts = { "number of rows": 3, "skipped empty files": 1, "skipped files not in UTF-8": 1 };
  expect(metadata().job_output_stats).toMatchObject(counts);

  await succeed("code2parquet in again --detect-programming-lang false");
  expect(await readColumn(join(root, "again"), "document_id")).toEqual(await readColumn(output, "document_id"));
  writeFile(join(root, "languages.json"), '{"C": ".c"}');
  expect(await run(`code2parquet in out ${flags}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('for "C"'),
  });
});

test("folder2parquet names its files as DPK does, and keeps the bytes", async () => {
  const { succeed, output, root, metadata } = await filled({
    "a.bin": Buffer.of(0, 0xff),
    "b.txt.gz": gzipSync("b"),
    "s/c.txt": "",
    "s/d.zip": zip({ "in/": "", "in/x.txt": "x" }),
  });
  await succeed("folder2parquet in out");
  const rows = Object.entries(await readFolder(output)).flatMap(([name, own]) =>
    own.map((row) => [name, row.file_name, Buffer.from(row.binary_contents as Uint8Array).toString("hex")]),
  );
  expect(rows).toEqual([
    ["b.parquet", "a.bin", "00ff"],
    ["b.parquet", "b.txt.gz", "62"],
    ["s/d.parquet", "s/d.zip/in/x.txt", "78"],
    ["s/d_0.parquet", "s/c.txt", ""],
  ]);
  expect(metadata().job_output_stats).toMatchObject({
    parquet_file: [{ "b.txt.gz": 2 }, { "s/d.zip": 1 }],
    result_doc_count: 4,
  });

  await succeed("folder2parquet in few --f2p_fewer_parquets true --f2p_file_name path");
  expect((await readColumn(join(root, "few"), "path"))["s/d_0.parquet"]).toEqual(["a.bin", "b.txt.gz", "s/c.txt"]);
});

test("folder2parquet packs a folder larger than its memory", async () => {
  const packed = gzipSync(Buffer.alloc(10e6, "abc"), { level: 1 });
  const { succeed, metadata } = await filled(
    Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`${n}.gz`, packed])),
  );
  await succeed("folder2parquet in out --memory 380MB");
  expect(metadata().job_output_stats).toMatchObject({ result_files: 1, result_doc_count: 40 });
});
