import { fromRows, piiRedactor } from "dpk-sql";
import { expect, test } from "vitest";
import { labelledTexts } from "../../dist/bench/labelled-texts.js";
import { patternFinder, patternTypes } from "../../transforms/pii-redactor/patterns.js";
import { folders, ONE } from "../api/support.js";
import { columnsOf, readRows, texts } from "../support/parquet.js";

test("the labelled sentences are redacted as marked, but for the known limits", async () => {
  const rows = labelledTexts().filter(({ expected }) => !/<(PERSON|ORGANIZATION)>/.test(expected));
  const redacted = await fromRows(rows)
    .pipe(piiRedactor({ transformedContents: "contents" }))
    .toArray(ONE);
  expect(redacted.filter(({ contents, expected }) => contents !== expected).map(({ contents }) => contents)).toEqual([
    "Mail me: editor [at] example [dot] com",
    "Clone <EMAIL_ADDRESS>:team/project.git first.",
    "She left a note that said 555 0168.",
    "Ring the shop on 0113 496 0000.",
    "Part <PHONE_NUMBER> is out of stock.",
    "Then try 1.1.1.1 as well.",
    "Chrome <IP_ADDRESS> shows the same fault.",
    "Visit example.com/shop today.",
    expect.stringMatching(/^password = a1B2/),
    "We meet next Tuesday at noon.",
  ]);
});

test("its columns come first and are typed, and NULL and blank texts stay", async () => {
  const { write, output } = await folders({
    "a.parquet": texts(
      " 😀 a@example.com  b@example.org,\n192.0.2.1 https://example.com/?c@example.net ",
      null,
      "",
      " \n",
    ),
    "b.parquet": "SELECT NULL::VARCHAR AS contents",
  });
  const { statistics, notices } = await write(piiRedactor({ transformedContents: "1" }));
  expect((await readRows(`${output}/a.parquet`)).map((row) => [row.detected_pii, row[1]])).toEqual([
    [["EMAIL_ADDRESS", "IP_ADDRESS", "URL"], "😀 <EMAIL_ADDRESS>,\n<IP_ADDRESS> <URL>"],
    [[], null],
    [[], ""],
    [[], " \n"],
  ]);
  expect(await columnsOf(`${output}/b.parquet`)).toEqual(["detected_pii VARCHAR[]", "1 VARCHAR", "contents VARCHAR"]);
  expect(statistics).toMatchObject({
    URL: 1,
    original_table_rows: 5,
    original_column_count: 1,
    transformed_column_count: 3,
  });
  expect(notices).toEqual([expect.stringContaining("leaves names as they are")]);
});

test("the entities, the operator and the threshold choose what goes", async () => {
  const options = { entities: ["phone_number"], operator: "redact", scoreThreshold: 0.3 } as const;
  const rows = fromRows(texts("Try 555 0168 or a@example.com")).pipe(
    piiRedactor({ transformedContents: "contents", ...options }),
  );
  expect(await rows.toArray(ONE)).toEqual([{ detected_pii: ["PHONE_NUMBER"], contents: "Try  or a@example.com" }]);
});

test("a type that it cannot find is refused, never passed over", async () => {
  expect(() => piiRedactor({ transformedContents: "t", entities: ["UK_NHS"] })).toThrow(/cannot find "UK_NHS"/);
  const names = piiRedactor({ transformedContents: "t", entities: ["PERSON"], model: "./no/such/model" });
  await expect(fromRows(texts("a")).pipe(names).count(ONE)).rejects.toThrow(/ONNX Runtime|does not exist/);
});

test.each([
  "a",
  "1",
  "1 ",
  "1.",
  "a@",
  "a.",
  ":",
  "+1",
  "eyJ",
  "AB12 ",
  "www.",
  "-----BEGIN PRIVATE KEY-----",
  "sk-",
  ")",
])("a megabyte of %j hides nothing that follows it", (unit) => {
  const text = `http://a${unit.repeat(2 ** 20 / unit.length)}, a@example.com`;
  const found = patternFinder(patternTypes())(text);
  expect(found).toContainEqual({ type: "EMAIL_ADDRESS", start: text.length - 13, end: text.length, score: 1 });
});
