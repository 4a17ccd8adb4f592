import { fromRows, read } from "dpk-sql";
import { expect, test } from "vitest";
import { typeOfValues } from "../../src/runtime/job/inputs/hive.js";
import { workspace } from "../support/command.js";
import { temporaryFolder } from "../support/folder.js";
import { readFolder, writeFolder } from "../support/parquet.js";
import { inputOf, linesIn } from "../formats/lines.js";
import { folderOf, rowsOf } from "./support.js";

test.each([
  [["1", "-20"], "BIGINT"],
  [["01", "12"], "VARCHAR"],
  [["1", "9223372036854775808"], "VARCHAR"],
  [["2024-02-29"], "DATE"],
  [["2023-02-29"], "VARCHAR"],
  [["true", "false"], "BOOLEAN"],
  [["1.10"], "VARCHAR"],
])("the values %j are a %s", (values, type) => expect(typeOfValues(values)).toBe(type));

test("folders become columns, unescaped, with NULL for the default partition and for files without the folder", async () => {
  const values = ["100%", "__HIVE_DEFAULT_PARTITION__", "a%2Fb+c%20%C3%A9", "it's", "x%FF"];
  const root = folderOf(...values.map((value, n) => `my%20key=${value}/n.o=${n}/a.jsonl`), "z.jsonl");
  const { rows, notices } = await rowsOf(root, { hive: true });
  expect(rows.map((row) => row["my key"])).toEqual(["100%", null, "a/b+c é", "it's", "x%FF", null]);
  expect(rows.map((row) => row["n.o"])).toEqual([0, 1, 2, 3, 4, null]);
  expect(notices).toEqual([]);
});

test("the type comes from the whole listing, and the input's own last folders count", async () => {
  const root = folderOf("lang=en/part=1/a.jsonl", "lang=en/part=rest/a.jsonl");
  expect((await rowsOf(`${root}/lang=en`, { hive: true, maxFiles: 1 })).rows).toMatchObject([
    { lang: "en", part: "1" },
  ]);
});

test("a file's own column keeps its type if it agrees with its folder, and otherwise fails the file", async () => {
  const root = temporaryFolder();
  await writeFolder(`${root}/in`, {
    "year=2023/a.parquet": "SELECT 2023::SMALLINT AS year, 'a' AS text",
    "year=2024/a.parquet": "SELECT 1999::SMALLINT AS year, 'b' AS text",
  });
  const { failures } = await read(`${root}/in`, { hive: true }).write(`${root}/out`, { onEvent: () => undefined });
  expect(failures).toMatchObject([
    { message: expect.stringContaining('"year" has "1999" where its folder says "2024"') },
  ]);
  expect(await read(`${root}/out`, { hive: true }).schema()).toEqual([
    { name: "year", type: "SMALLINT" },
    { name: "text", type: "VARCHAR" },
  ]);
});

test("without --hive, only a job that loses or names a key says so", async () => {
  const { output, run, succeed } = await workspace({
    "lang=de/a.parquet": [{ contents: "a" }],
    "lang=en/a.parquet": [{ contents: "b" }],
  });
  expect((await succeed("ededup in mirror")).stderr).toBe("");
  expect((await succeed("shuffle in merged")).stderr).toContain("named lang=…, whose values are in no column");
  expect((await run("filter in out --criteria-list", `["lang = 'en'"]`)).stderr).toContain("add --hive");
  await succeed("filter --hive in out --criteria-list", `["lang = 'en'"]`);
  expect(await readFolder(output)).toEqual({ "lang=en/a.parquet": [{ contents: "b", lang: "en" }] });
});

test.each([{ format: "parquet" }, { format: "jsonl.gz" }, { partitionColumns: "drop" }] as const)(
  "a partitioned dataset of ours reads back as it was written with %j",
  async (options) => {
    const root = temporaryFolder();
    const rows = [
      { text: "a", code: "12", _kind: "x/y" },
      { text: "b", code: options.partitionColumns ? "x" : "7", _kind: null },
    ];
    await fromRows(rows).write(root, { ...options, layout: "dataset", partitionBy: ["code", "_kind"] });
    expect(await rowsOf(root)).toMatchObject({ rows, notices: [] });
    expect((await rowsOf(`${root}/data`, { hive: true })).rows).toEqual(rows);
  },
);

test("a dataset that was partitioned by a nested field reads back with that field as it was", async () => {
  const { root, run } = inputOf({ "a.jsonl": ['{"m": {"y": "2021"}}'] });
  const { output } = await run((data) => data, { layout: "dataset", partitionBy: ["m.y"] });
  await read(output).write(`${root}/again`, { format: "jsonl", onEvent: () => undefined });
  expect(linesIn(`${root}/again`)).toEqual({ "m.y=2021/a.jsonl": ['{"m": {"y": "2021"}}'] });
});
