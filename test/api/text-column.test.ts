import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as dpk from "dpk-sql";
import { defineTransform, option, read, runTransform, sql, type Step } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";
import { folders, ONE } from "./support.js";

const TEXTS = [
  "Menu\nThe first page is here. Mail a@example.com",
  "Menu\nDie zweite Seite ist hier.",
  "Menu\nThe first page is here. Mail a@example.com",
];
const table = (column: string) =>
  `SELECT n, ${column} FROM (VALUES ${TEXTS.map((text, n) => `(${n}, '${text}')`).join()}) t(n, t)`;
const CHAT =
  "SELECT 1 AS document_id, [{'from': 'human', 'value': 'Wann öffnet sie?'}] AS chat, 7::BIGINT AS score, NULL::DOUBLE AS blank";

const CHAINS: Record<string, () => Step[]> = {
  "steps that add columns": () => [
    ...[dpk.docId({ hashColumn: "hash" }), dpk.digest(), dpk.langId(), dpk.docQuality(), dpk.readability()],
    ...[
      dpk.gopherRepetitionAnnotator(),
      dpk.finewebQualityAnnotator(),
      dpk.c4Annotator(),
      dpk.split({ folders: false }),
    ],
  ],
  "steps that remove and rewrite": () => [
    ...[dpk.ededup(), dpk.fdedup(), dpk.lineDedup(), dpk.repRemoval({ tokenize: false })],
    dpk.piiRedactor({ transformedContents: "" }),
  ],
};

describe.each(Object.entries(CHAINS))("%s", (_, steps) => {
  const rowsOf = async (column: string, textColumn?: string) => {
    const { input } = await folders({ "a.parquet": table(column) });
    return read(input, { textColumn })
      .pipe(...steps())
      .toArray(ONE);
  };

  test("give the same rows whatever the text is called, and wherever it lies", async () => {
    const expected = await rowsOf("t AS contents");
    expect(expected.length).toBeGreaterThan(1);
    const moved = (place: (text: unknown) => object) =>
      expected.map(({ contents, ...rest }) => ({ ...rest, ...place(contents) }));
    expect(await rowsOf("t AS text")).toEqual(moved((text) => ({ text })));
    expect(await rowsOf("t AS body, 'x' AS contents", "body")).toEqual(moved((body) => ({ body, contents: "x" })));
    expect(await rowsOf("{'k': 1, 'body': t} AS doc", "doc.body")).toEqual(moved((body) => ({ doc: { k: 1, body } })));
  }, 60_000);
});

test("files of one job may differ in the text's name, and the job says so once", async () => {
  const { write, output } = await folders({
    "a.parquet": [{ contents: "one" }],
    "b.parquet": [{ text: "one" }, { text: "two" }],
  });
  const { notices } = await write([dpk.ededup(), dpk.lineDedup()]);
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ contents: "one" }], "b.parquet": [{ text: "two" }] });
  expect(notices).toEqual(['The text is taken from "text" where there is no column "contents".']);
});

test("a query over such files gets all their texts, and says if a later step will not", async () => {
  const { write, output } = await folders({ "a.parquet": [{ contents: "one" }], "b.parquet": [{ text: "one" }] });
  const { outputs } = await write(dpk.profiler());
  expect(readFileSync(join(output, outputs[0]!.name), "utf8")).toBe("one,2\r\n");
  expect((await write([dpk.shuffle(), dpk.ededup()])).notices[0]).toContain("a later step finds no text in some rows");
});

test("a step's own option wins, and a column that the user has named has no fallback", async () => {
  const { input, data } = await folders({
    "a.parquet": [
      { text: "a", title: "t" },
      { text: "b", title: "t" },
    ],
  });
  expect(
    await read(input, { textColumn: "text" })
      .pipe(dpk.ededup({ docColumn: "title" }))
      .count(ONE),
  ).toBe(1);
  await expect(data.pipe(dpk.ededup({ docColumn: "contents" })).count(ONE)).rejects.toThrow(
    'no column "contents". Did you mean "text"?',
  );
});

test("doc_chunk puts each chunk where the document was", async () => {
  const { data } = await folders({ "a.parquet": [{ text: "# A\none\n# B\ntwo" }] });
  const chunks = (options = {}) =>
    data
      .pipe(dpk.docChunk({ chunkingType: "li_markdown", ...options }))
      .drop("document_id")
      .toArray(ONE);
  expect(await chunks()).toEqual([{ text: "# A\none" }, { text: "# B\ntwo" }]);
  expect(await chunks({ outputChunkColumnName: "contents" })).toEqual([
    { contents: "# A\none" },
    { contents: "# B\ntwo" },
  ]);
});

test("a plug-in finds the text through its option, or with none", async () => {
  const { data, input } = await folders({ "a.parquet": [{ text: "abc", body: "abcde" }] });
  const common = { summary: "Measure." };
  const steps = [
    defineTransform({ ...common, name: "bare", columns: () => ({ a: sql`length(${sql.textColumn()})` }) })(),
    defineTransform({
      ...{ ...common, name: "plain", options: { column: option.column("contents") } },
      columns: ({ column }) => ({ b: sql`length(${sql.column(column)})` }),
    })(),
    defineTransform({
      ...{ ...common, name: "coded", options: { column: option.textColumn() } },
      arrow: {
        addColumns: (rows, { options }) => ({ c: [...rows.getChild(options.column)].map((text) => text.length) }),
      },
    })(),
  ];
  expect(
    await data
      .pipe(...steps)
      .select("a", "b", "c")
      .toArray(ONE),
  ).toEqual([{ a: 3, b: 3, c: 3 }]);
  expect(
    await read(input, { textColumn: "body" })
      .pipe(...steps)
      .select("a", "b", "c")
      .toArray(ONE),
  ).toEqual([{ a: 5, b: 5, c: 5 }]);
});

describe("a column that is no text", () => {
  test.each([
    ["lang_id", () => dpk.langId(), "chat", "lists of records (from, value)"],
    ["line_dedup", () => dpk.lineDedup(), "chat", "lists of records (from, value)"],
    ["profiler", () => dpk.profiler(), "chat", "lists of records (from, value)"],
    ["readability", () => dpk.readability(), "score", "BIGINT values"],
  ])("is refused by %s", async (name, step, textColumn, held) => {
    const { input, output } = await folders({ "a.parquet": CHAT });
    await expect(read(input, { textColumn }).pipe(step()).write(output, ONE)).rejects.toThrow(
      `"${textColumn}" holds ${held}, and ${name} needs text.`,
    );
  });

  test("passes if it is all NULL, and fdedup says how it reads one", async () => {
    const { input, write } = await folders({ "a.parquet": CHAT });
    expect(await read(input, { textColumn: "blank" }).pipe(dpk.lineDedup()).count(ONE)).toBe(1);
    expect((await write(dpk.fdedup({ contentsColumn: "chat" }))).notices).toEqual([
      expect.stringContaining("not text. fdedup reads"),
    ]);
  });
});

describe.each([
  ["a struct", "{'url': url, 'lang': lang}"],
  ["a map", "MAP {'url': url, 'lang': lang}"],
  ["JSON", "json_object('url', url, 'lang', lang)"],
])("a path into %s", (_, metadata) => {
  const ROWS = `SELECT n, 'same' AS text, ${metadata} AS metadata FROM (VALUES (1, 'b.org', 'en'), (2, 'a.org', 'de'), (3, 'b.org', 'en')) t(n, url, lang)`;

  test("works in the verbs", async () => {
    const { data } = await folders({ "a.parquet": ROWS });
    expect(
      await data.distinct("metadata.url").orderBy("metadata.url").select("n", "metadata.lang").toArray(ONE),
    ).toEqual([
      { n: 2, "metadata.lang": "de" },
      { n: 1, "metadata.lang": "en" },
    ]);
    const counts = data.groupBy("metadata.url").aggregate({ rows: sql`count(*)` });
    expect(await data.join(counts, { on: "metadata.url" }).select("n", "rows").toArray(ONE)).toEqual(
      [1, 2, 3].map((n) => ({ n, rows: n === 2 ? 1 : 2 })),
    );
    const left = data.drop("metadata.url").withColumns({ rest: sql`to_json(metadata)::VARCHAR` });
    expect((await left.toArray(ONE))[0].rest).toBe('{"lang":"en"}');
  });

  test("works in transforms, also where the column is optional", async () => {
    const { root, write, output } = await folders({ "a.parquet": ROWS });
    writeFile(join(root, "list.txt"), "b.org\n");
    const listed = dpk.blocklist({
      blockedDomainListPath: join(root, "list.txt"),
      sourceUrlColumnName: "metadata.url",
    });
    const { statistics } = await write([listed, dpk.ededup({ docIdColumn: "metadata.url" })]);
    expect(statistics.removed_documents).toEqual(["a.org", "b.org"]);
    expect((await readFolder(output))["a.parquet"]).toMatchObject([{ n: 1, blocklisted: "b.org" }]);
  });
});

test("a real column wins over a path, and a wrong path is told the right one", async () => {
  const { data } = await folders({ "a.parquet": `SELECT {'url': 'inner', 'lang': 'en'} AS m, 'real' AS "m.url"` });
  expect(await data.select("m.url").toArray(ONE)).toEqual([{ "m.url": "real" }]);
  await expect(data.select("m.lng").toArray(ONE)).rejects.toThrow('no column "m.lng". Did you mean "m.lang"?');
});

test("decontaminate follows a path in the evaluation table", async () => {
  const { data } = await folders({ "a.parquet": [{ text: "one two three" }, { text: "four five six" }] });
  const { input: evalPath } = await folders({ "e.parquet": "SELECT {'question': 'one two three'} AS item" });
  const step = dpk.decontaminate({ evalPath, evalColumn: "item.question", ngramSize: 3, action: "drop" });
  expect(await data.pipe(step).toArray(ONE)).toEqual([{ text: "four five six" }]);
});

test("a plug-in's own --text-column stays its own", async () => {
  const { root, input, output } = await folders({
    "a.parquet": [
      { contents: "a", title: "same" },
      { contents: "b", title: "same" },
    ],
  });
  const plugin = join(root, "mark.mjs");
  writeFile(
    plugin,
    `import { defineTransform, option, sql } from "dpk-sql";
    export const mark = defineTransform({ name: "mark", summary: "Mark.", options: { textColumn: option.string("none") },
      columns: ({ textColumn }) => ({ mark: sql\`\${textColumn}\` }) });`,
  );
  const { run } = await workspace();
  expect(
    (await run("mark,ededup", input, output, "--plugin", plugin, "--text-column", "title", "--text-columns", "['x']"))
      .code,
  ).toBe(0);
  expect((await readFolder(output))["a.parquet"].map(({ mark }) => mark)).toEqual(["title", "title"]);
  const result = await runTransform("mark,ededup", {
    input,
    output,
    plugins: [plugin],
    params: { text_column: "title" },
    ...ONE,
  });
  expect(result.rowsOut).toBe(2);
});
