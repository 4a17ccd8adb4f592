import { readFileSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { differences } from "../../src/report/differences.js";
import { markup } from "../../src/report/html.js";
import { spread } from "../../src/report/look.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";

const unescaped = (text: string) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code)));

/** Each chart's first series, by its title and label. */
function chartsOf(path: string) {
  const all = Array.from(readFileSync(path, "utf8").matchAll(/data-bars="(.*?)"/g), ([, bars]) =>
    JSON.parse(unescaped(bars!)),
  );
  return Object.fromEntries(
    all.map(({ title, labels, series }) => [
      title,
      Object.fromEntries(labels.map((label, at) => [label, series[0].values[at]])),
    ]),
  );
}

test.each(["parquet", "jsonl"])(
  "the page has the figures of a job that wrote %s, whatever the files' columns",
  async (format) => {
    const { succeed, output } = await workspace({
      "a.parquet": `SELECT repeat('x', n * 3) AS contents, if(n < 3, 'de', 'en') AS lang, n % 2 AS "it's", n AS doc_id, [n] AS list,
      'https://user@' || if(n < 2, 'small', 'large') || '.example/' || n AS url FROM range(6) t(n)`,
      "b.parquet": "SELECT NULL::VARCHAR AS contents, 7 AS name, NULL::DOUBLE AS score UNION ALL SELECT 'y', 7, 0.5",
    });
    await succeed(`filter in out --format ${format} --criteria-list`, `["contents IS DISTINCT FROM ''"]`);
    expect(await succeed("report out")).toMatchObject({ stdout: "Wrote out/report.html\n", stderr: "" });
    expect(chartsOf(`${output}/report.html`)).toEqual({
      "Rows after each step": { read: 8, filter: 7, written: 7 },
      "Length of the text": { "< 2 B": 1, "< 4 B": 1, "< 8 B": 1, "< 16 B": 3 },
      "Language (lang)": { en: 3, de: 2 },
      "it's": { 0: 2, 1: 3 },
      name: { 7: 2 },
      score: { 0.5: 1 },
      "Seconds in each step": expect.anything(),
    });
    const page = readFileSync(`${output}/report.html`, "utf8");
    expect(page).toContain("large.example</th><td>4</td><td>80.0%</td><td>42 B</td>");
    expect(page).toContain("Run the job with <code>--rejected DIR</code>");
    expect((await succeed("noop out again")).stderr).toBe("");
  },
);

test("folders that have moved are named, and can be given anew", async () => {
  const { succeed, root } = await workspace({ "a.parquet": [{ body: "One, two" }, { body: "one two" }] });
  await succeed("ededup in out --doc-column body --rejected why");
  renameSync(`${root}/in`, `${root}/old`);
  expect((await succeed("report out")).stderr).toMatch(/lacks the survivors' texts: The input \S+ does not exist/);
  await succeed("report out --input old --text-column body --to pages/job.html");
  expect(readFileSync(`${root}/pages/job.html`, "utf8")).toMatch(/<del>one<\/del> two.*<ins>One,<\/ins> two/s);
});

test("a folder without our record, or with a damaged or later one, is a wrong call", async () => {
  const { run, output } = await workspace();
  const records = [
    [undefined, "There is no out/metadata.json"],
    ['{"steps": [', "is damaged"],
    ['{"pipeline": "of DPK"}', "not the record of a job of dpk-sql"],
    ['{"dpk-sql": {"format": 2, "version": "9"}}', "later than this one"],
  ] as const;
  for (const [text, message] of records) {
    if (text) writeFile(`${output}/metadata.json`, text);
    expect(await run("report out")).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});

test("differences are marked by word, or by character where there are no spaces, and long equal parts are left out", () => {
  const same = "word ".repeat(100);
  const { dropped, kept } = differences(`${same}今日は晴れ`, `${same}今日は雨れ`)!;
  expect(markup`${dropped}`.markup).toMatch(
    /^(word ){24}<span class="gap"> \[263 equal characters\] .*は<del>晴<\/del>れ$/,
  );
  expect(markup`${kept}`.markup).toMatch(/は<ins>雨<\/ins>れ$/);
  expect(differences("a ".repeat(5000), "b ".repeat(5000))).toBeUndefined();
});

test("a large folder is sampled evenly, and never to nothing", () => {
  const files = Array.from({ length: 100 }, (_, at) => ({ at, size: 10 }));
  expect(spread(files, 40).map(({ at }) => at)).toEqual([12, 37, 62, 87]);
  expect([spread(files, 1).length, spread(files.slice(0, 9), 1000).length, spread([], 1).length]).toEqual([1, 9, 0]);
});
