import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { defineTransform, read } from "../../src/index.js";
import { zip } from "../support/archives.js";
import { writeFile } from "../support/folder.js";
import { readColumn } from "../support/parquet.js";
import { filled, page } from "./documents.js";

test("a document past a limit is refused by name, the rest is written, and a resumed job with room adds it", async () => {
  const [large, deep] = [page("x".repeat(5000)), page(`${"<b>".repeat(30)}deep`)];
  const { run, output, metadata } = await filled({
    "a.html": large,
    "b.html.gz": gzipSync(large),
    "bomb.zip": zip(Object.fromEntries(Array.from({ length: 9 }, (_, n) => [`${n}.html`, page("y".repeat(3000))]))),
    "c.html": page("c"),
    "site.zip": zip({ "large.html": large, "good.html": page("good"), "deep.html": deep }),
  });
  const line = "html2parquet,doc_id in out --int-column n --resume --batch-size 5";
  const { code, stdout } = await run(`${line} --max-document-size 4kB --max-expansion 10 --max-nesting 20`);
  expect(code).toBe(1);
  expect(stdout).toContain("2 succeeded and 3 failed of 5 input files. Refused 2 documents in archives.");
  expect(
    metadata().failures.map(({ message }: { message: string }) => message.replace(/ the limit.*raise/, "…")),
  ).toEqual([
    "in/a.html is larger than… --max-document-size.",
    "in/b.html.gz is larger than… --max-document-size.",
    "in/bomb.zip unpacks to more than… --max-expansion.",
    "in/site.zip/deep.html nests deeper than… --max-nesting.",
    "in/site.zip/large.html is larger than… --max-document-size.",
  ]);
  expect(Object.values(await readColumn(output, "title"))).toEqual([["c.html"], ["good.html"]]);

  expect((await run(line)).code).toBe(0);
  expect(
    Object.values(await readColumn(output, "n"))
      .flat()
      .sort((a, b) => Number(a) - Number(b)),
  ).toEqual([...Array(15).keys()]);
});

test("a parser that hangs, crashes or errs costs only its own document", async () => {
  const { run, root, output } = await filled({
    "1.t": "ok",
    "2.t": "loop",
    "3.t": "exit",
    "4.t": "throw",
    "5.t": "fine",
  });
  writeFile(
    join(root, "parse.mjs"),
    `import { defineTransform } from ${JSON.stringify(new URL("../../dist/src/index.js", import.meta.url))};
    export default defineTransform({ name: "parse", summary: "", ingest: {
      schema: () => ({ text: "VARCHAR" }),
      output: () => ({ per: "job" }),
      async convert(document) {
        const text = await document.text();
        while (text === "loop");
        if (text === "exit") process.exit(3);
        return { text: text === "throw" ? 5 : text };
      } } });`,
  );
  const { code, stderr } = await run("parse in out --plugin ./parse.mjs --max-document-seconds 3");
  expect([code, await readColumn(output, "text")]).toEqual([1, { "5.parquet": ["ok", "fine"] }]);
  expect(stderr).toMatch(
    /2\.t takes longer than the limit of 3 s[^]*3\.t: parse crashed[^]*4\.t: parse failed: .*no VARCHAR/,
  );
});

test("an ingest step without a module runs on the calling thread", async () => {
  const { input } = await filled({ "a.zip": zip({ x: "abc", y: "" }) });
  const sizes = defineTransform({
    name: "sizes",
    summary: "",
    ingest: { archives: ["zip"], schema: () => ({ n: "BIGINT" }), convert: ({ bytes }) => ({ n: bytes.length }) },
  });
  expect(await read(input).pipe(sizes()).toArray()).toEqual([{ n: 3 }, { n: 0 }]);
});
