import { join } from "node:path";
import { decontaminate, fromRows, lineDedup, repRemoval, type Step } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folders, ONE } from "../api/support.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn, readFolder, readRows, texts, writeParquet } from "../support/parquet.js";
import { words } from "./documents.js";

const after = async (step: Step, ...contents: (string | null)[]) =>
  (
    await fromRows(texts(...contents))
      .pipe(step)
      .toArray(ONE)
  ).map((row) => row.contents);

test("line_dedup counts lines over all files, and rewrites the text where it stands", async () => {
  const { succeed, output, metadata } = await workspace({
    "a.parquet": [{ contents: "Menu\n\nfirst\nFooter", n: 1 }],
    "b.parquet": ["  Menu\r\n\r\nsecond\r\nFooter", "Menu\n", null, ""].map((contents) => ({ contents, n: 2 })),
  });
  await succeed("line_dedup in out");
  expect(await readColumn(output, "contents")).toEqual({
    "a.parquet": ["Menu\n\nfirst\nFooter"],
    "b.parquet": ["\r\nsecond", "", null, ""],
  });
  expect(Object.keys((await readRows(join(output, "b.parquet")))[0]!)).toEqual(["contents", "n"]);
  expect(metadata().steps[0].stats).toEqual({ removed_lines: 3, changed_docs: 2, emptied_docs: 1 });
  await succeed("line_dedup in out --max-occurrences 2 --keep none");
  expect((await readColumn(output, "contents"))["a.parquet"]).toEqual(["\nfirst\nFooter"]);
});

test("line_dedup takes paragraphs, and leaves short pieces", async () => {
  const contents = ["a\nb\n\nc", "x\n \n\na\r\nb\r\n\r\n  a\n\nc"];
  expect(await after(lineDedup({ unit: "paragraph" }), ...contents)).toEqual([contents[0], "x\n \n\n  a"]);
  expect(await after(lineDedup({ minLength: 2 }), "}\nend\n}\nend\n")).toEqual(["}\nend\n}\n"]);
});

test.each([
  [1, true],
  [2, true],
  [1, false],
])(
  "rep_removal cuts what the plain method does, above %i copies and retaining the first: %s",
  async (frequencyThreshold, retainFirstCopy) => {
    const width = 9;
    const contents = fc.sample(fc.string({ unit: fc.constantFrom("a", "b", "c"), maxLength: 1200, size: "max" }), {
      seed: 5,
      numRuns: 12,
    });
    contents.push("xy".repeat(700));
    const places = new Map<string, [number, number][]>();
    for (const [row, text] of contents.entries())
      for (let at = 0; at + width <= text.length; at++)
        places.set(text.slice(at, at + width), [...(places.get(text.slice(at, at + width)) ?? []), [row, at]]);
    const expected = contents.map((text) => [...text]);
    for (const copies of [...places.values()].filter(({ length }) => length > frequencyThreshold)) {
      const [firstRow, first] = copies[0]!;
      for (const [row, at] of copies)
        expected[row]!.fill("", retainFirstCopy && row === firstRow ? Math.max(at, first + width) : at, at + width);
    }
    const step = repRemoval({ tokenize: false, lengthThresh: width, frequencyThreshold, retainFirstCopy });
    expect(await after(step, ...contents)).toEqual(expected.map((text) => text.join("")));
  },
);

test("rep_removal looks within each file, or across all, and keeps every row", async () => {
  const passage = ` ${words(1, 30).join(" ")}`;
  const { succeed, output, metadata } = await workspace({
    "a.parquet": texts(`One:${passage}`, `Two;${passage}\n<|endoftext|>`, null),
    "b.parquet": texts(passage, "short"),
  });
  await succeed("rep_removal in out");
  const first = [`One:${passage}`, "Two;\n<|endoftext|>", null];
  expect(await readColumn(output, "contents")).toEqual({ "a.parquet": first, "b.parquet": [passage, "short"] });
  expect(metadata().steps[0].stats).toEqual({
    "pre_content col size": 3 * passage.length + 27,
    "rep_removed_content col size": 2 * passage.length + 27,
    duplicates_found: 1,
  });
  await succeed("rep_removal in out --scope dataset --rep_removal_tokenize False");
  expect(await readFolder(output)).toEqual({ "a.parquet": texts(...first), "b.parquet": texts("", "short") });
});

test.each([true, false])(
  "rep_removal never splits a character or matches across documents, tokenizing: %s",
  async (tokenize) => {
    const passage = "漢字の文章😀".repeat(2);
    const step = repRemoval({ tokenize, lengthThresh: 20 });
    expect(await after(step, `\ufeff😀${passage}😁`, `\ufeff😂${passage}😃`)).toEqual([
      expect.any(String),
      "\ufeff😂😃",
    ]);
    const halves = ["one two three", " four five six"];
    expect(await after(step, ...halves, "x", ...halves)).toEqual([...halves, "x", ...halves]);
  },
);

test("a very long line or run costs no more than its length", async () => {
  expect(await after(lineDedup(), "line\n".repeat(200_000), "x".repeat(5e6))).toEqual(["line\n", "x".repeat(5e6)]);
  const [left] = await after(repRemoval(), "ab".repeat(150_000));
  expect((left as string).length).toBeLessThan(200);
});

test("decontaminate names the evaluation text that a document shares most with, or drops the document", async () => {
  const [first, second] = [words(1, 20), words(2, 20)];
  const sum = "what is the sum of 12 and 30 if we add one more to it";
  const contents = [
    `Before. ${first.slice(2, 15).join(", ").toUpperCase()}! After.`,
    first.slice(0, 12).join(" "),
    `${first.slice(0, 13).join(" ")} ${second.join(" ")}`,
    sum.replace("12", "13"),
    "前文。这是一个用来测试中文评估文本的完整句子",
    null,
  ];
  const { data, root, write } = await folders({ "a.parquet": texts(...contents) });
  const evalPath = join(root, "eval.parquet");
  const questions = [first.join(" "), second.join(" "), sum, "这是一个用来测试中文评估文本的完整句子"];
  await writeParquet(
    evalPath,
    questions.map((question, at) => ({ id: `q${at}`, question })),
  );
  const marked = await data.pipe(decontaminate({ evalPath, evalColumn: "question", evalIdColumn: "id" })).toArray(ONE);
  expect(marked.map((row) => row.contaminated_by)).toEqual(["q0", "", "q1", "", "q3", ""]);

  writeFile(join(root, "eval.txt"), `\ufeff${first.join(" ")}\r\n`);
  const step = decontaminate({ evalPath: join(root, "eval.txt"), action: "drop" });
  expect((await write(step, { rejected: join(root, "why") })).rowsOut).toBe(4);
  expect(await readColumn(join(root, "why"), "contaminated_by")).toEqual({
    "decontaminate/a.parquet": [first.join(" "), first.join(" ")],
  });
  await expect(write(decontaminate({ evalPath, ngramSize: 50 }))).rejects.toThrow("has no entry");
  await expect(write(decontaminate({ evalPath, evalColumn: "text" }))).rejects.toThrow(/eval\.parquet.*"text"/);
});
