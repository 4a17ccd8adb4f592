import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { filled } from "../ingest/documents.js";
import { warcRecord } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, texts } from "../support/parquet.js";

const outputs = (folder: string) => filesIn(folder).filter((name) => !/^_dpk|^metadata/.test(name));
const COPY = "noop --sleep-sec 0";

test("a mixed folder is one dataset, and what is passed over or assumed is said", async () => {
  const { succeed, output, metadata } = await filled({
    "a.CSV": Buffer.from("contents;n\r\ncaf\xe9;1\r\n", "latin1"),
    "b.json": '[{"contents": "Café!"}, {"contents": "b"}]',
    "c.warc.wet": warcRecord("conversion", "u", "c", { "Content-Type": "text/plain" }),
    "dataset_info.json": '{"features": {}}',
    "e.xlsx": "",
  });
  await succeed("ededup in out");
  expect(await readColumn(output, "contents")).toEqual({
    "a.parquet": ["café"],
    "b.parquet": ["b"],
    "c.warc.parquet": ["c"],
  });
  expect(metadata().notices).toEqual([
    "Files passed over: .json (1), .xlsx (1).",
    expect.stringMatching(/^in\/a\.CSV is not UTF-8.*--encoding/),
  ]);
});

test("every output format is read back as the same rows", async () => {
  const rows = [
    { id: "007", n: 1, x: 0.1, ok: true, text: 'a, "b"\r\n😀\\' },
    { id: "008", n: null, x: 2, ok: false, text: "" },
    { id: null, n: 3, x: null, ok: null, text: null },
  ];
  const { succeed, root, metadata } = await workspace({ "s/a.parquet": rows.map((row) => ({ ...row })) });
  const formats = ["jsonl", "jsonl.gz", "jsonl.zst", "csv", "csv.gz", "csv.zst", "arrow"];
  for (const format of formats) {
    await succeed(`${COPY} in ${format} --format ${format}`);
    expect(outputs(join(root, format))).toEqual([`s/a.${format}`]);
    const written = join(root, format, `s/a.${format}`);
    expect(metadata(format).job_output_stats).toMatchObject({
      result_doc_count: 3,
      result_size: statSync(written).size,
    });
    writeFile(join(root, "all", format, `a.${format}`), readFileSync(written));
  }
  await succeed(`${COPY} all back`);
  expect(await readFolder(join(root, "back"))).toEqual(
    Object.fromEntries(formats.map((format) => [`${format}/a.parquet`, rows])),
  );
  expect(gunzipSync(readFileSync(join(root, "jsonl.gz/s/a.jsonl.gz")))).toEqual(
    readFileSync(join(root, "jsonl/s/a.jsonl")),
  );
  expect(tableFromIPC(readFileSync(join(root, "arrow/s/a.arrow"))).numRows).toBe(3);
});

test("values that JSON and CSV have no type for keep their digits and bytes", async () => {
  const { succeed, root } = await workspace({
    "a.parquet": `SELECT 12345678901234567890.123::DECIMAL(30, 3) AS d, '\\x00\\xFF'::BLOB AS "b""",
      TIMESTAMPTZ '2020-01-02 03:04:05+02' AS t, [{'k': 12345678901234567890.5::DECIMAL(30, 1)}] AS l, e'{"a":\\n1}'::JSON AS j`,
  });
  for (const format of ["jsonl", "csv"]) await succeed(`${COPY} in ${format} --format ${format}`);
  expect(readFileSync(join(root, "jsonl/a.jsonl"), "utf8")).toBe(
    '{"d":12345678901234567890.123,"b\\"":"AP8=","t":"2020-01-02 01:04:05+00","l":[{"k":12345678901234567890.5}],"j":{"a":1}}\n',
  );
  expect(readFileSync(join(root, "csv/a.csv"), "utf8")).toBe(
    'd,"b""",t,l,j\n12345678901234567890.123,AP8=,2020-01-02 01:04:05+00,"[{""k"":12345678901234567890.5}]","{""a"":\n1}"\n',
  );
});

test("CSV output keeps a spreadsheet from running a cell, on request", async () => {
  const cells = ["=1+1", " @x", "-2", "\tx", "a=b"];
  const { succeed, run, root } = await workspace({ "a.parquet": cells.map((text) => ({ "=h": text, n: -1 })) });
  await succeed(`${COPY} in out --format csv --escape-formulas`);
  expect(readFileSync(join(root, "out/a.csv"), "utf8")).toBe("'=h,n\n'=1+1,-1\n' @x,-1\n'-2,-1\n'\tx,-1\na=b,-1\n");
  expect((await run(`${COPY} in out --escape-formulas`)).code).toBe(2);
});

test("a resumed job keeps its encoded files, and another format or reading replaces them", async () => {
  const { succeed, input, output } = await workspace({ "a.parquet": texts("a", "b") });
  const line = "doc_id,resize in out --int-column n --max-rows-per-table 1 --resume";
  await succeed(`${line} --format jsonl`);
  const { ino } = statSync(join(output, "a_0.jsonl"));
  writeFile(join(input, "s/b.parquet"), readFileSync(join(input, "a.parquet")));
  await succeed(`${line} --format jsonl`);
  expect([outputs(output).length, statSync(join(output, "a_0.jsonl")).ino]).toEqual([4, ino]);
  expect((await succeed(`${line} --format jsonl`)).stderr).toContain("finished already");
  expect((await succeed(`${line} --format csv`)).stderr).toContain('--format was "jsonl" and is "csv"');
  expect(outputs(output)).toEqual(["a_0.csv", "a_1.csv", "s/b_0.csv", "s/b_1.csv"]);
});

test("a pipeline file has the same settings, and a wrong one is a wrong call", async () => {
  const { succeed, run, root } = await filled({ "a.tsv": "1:01,5\n" });
  const settings = "delimiter: ':'\nheader_line: 0\ntext_columns: [column1]\nformat: jsonl";
  writeFile(join(root, "p.yaml"), `version: 1\n${settings}\nsteps:\n  - where: "true"\n`);
  await succeed("run p.yaml in/a.tsv out");
  expect(readFileSync(join(root, "out/a.jsonl"), "utf8")).toBe('{"column1":"1","column2":"01,5"}\n');
  for (const flags of ["--encoding klingon", "--delimiter ab", "--max-document-size 9TB", "--format xml"])
    expect((await run(`${COPY} in other ${flags}`)).code).toBe(2);
});

test("a malformed line fails its file or, on request, goes to --rejected, also when the job is resumed", async () => {
  const { run, succeed, root, input, output } = await filled({
    "a.jsonl": Buffer.concat([Buffer.from('{"n": 1, "é": "é"}\n{"n": \n'), Buffer.from('{"é": 3}\n', "latin1")]),
    "s/b.csv": "n,m\n1,2\n3\n4,5\n",
  });
  expect(await run(`${COPY} in out`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("a.jsonl: line 2 is not JSON"),
  });
  expect(await run(`${COPY} in out --bad-lines reject`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--rejected"),
  });
  expect((await run("query", "FROM input", "in", "--bad-lines", "reject")).code).toBe(2);
  expect((await succeed("explain noop in --bad-lines reject --rejected why")).stdout).toContain("Rows: 3.");
  for (const name of ["c.csv", "d.csv"]) {
    writeFile(join(input, name), "n\n9\n");
    expect((await succeed(`${COPY} in out --bad-lines reject --rejected why --resume`)).stderr).toContain(
      "bad lines rejected: 2.",
    );
    expect(await readColumn(output, "n")).toMatchObject({ "a.parquet": [1], "s/b.parquet": [1, 4] });
    expect(await readFolder(join(root, "why"))).toMatchObject({
      "read/a.parquet": [
        { source_line: 2, line_text: '{"n": ', line_bytes: null, rejected_step: "read" },
        { source_line: 3, line_text: null, line_bytes: Buffer.from('{"é": 3}', "latin1") },
      ],
      "read/s/b.parquet": [
        { source_file: "s/b.csv", line_text: "3", rejected_reason: expect.stringContaining("has 1 cell") },
      ],
    });
  }
});
