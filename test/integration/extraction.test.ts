import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import { pagesFolder, pagesOf, scoreOf } from "../../bench/labelled-pages.js";
import { writeCrawl } from "../../bench/write-crawl.js";
import { workspace } from "../support/command.js";
import { readFolder } from "../support/parquet.js";

// docs/performance.md says where the labelled pages come from.
const folder = process.env.LABELLED_PAGES_FOLDER;

/** Today's scores, rounded down. Raise them when the extractor gains. */
const LEAST_F1 = [
  ["articles", 0.965],
  ["snippets", 0.944],
] as const;

describe.skipIf(!folder).each(LEAST_F1)("on the labelled %s", (benchmark, least) => {
  async function f1Of(output: string, idColumn: string) {
    const rows = Object.values(await readFolder(output)).flat();
    const texts = rows.map((row) => [basename(row[idColumn] as string).replace(/\..*/, ""), row.contents]);
    return scoreOf(folder!, benchmark, Object.fromEntries(texts)).f1;
  }

  test("the score of extract_text does not fall", async () => {
    const { succeed, root, output } = await workspace();
    writeCrawl(`${root}/crawl`, pagesOf(folder!, benchmark));
    await succeed("extract_text crawl out");
    expect(await f1Of(output, "url")).toBeGreaterThanOrEqual(least);
  });

  test("nor does that of html2parquet", async () => {
    const { succeed, output } = await workspace();
    await succeed("html2parquet --output-format txt --batch-size 1000", pagesFolder(folder!, benchmark), "out");
    expect(await f1Of(output, "title")).toBeGreaterThanOrEqual(least);
  });
});
