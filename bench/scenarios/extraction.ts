// extract_text beside Resiliparse, the fastest extractor, and Trafilatura, the most accurate.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { read } from "../../src/index.js";
import { packageFile } from "../../src/package-files.js";
import { BENCHMARKS, pagesFolder, pagesOf, scoreOf, type Texts } from "../labelled-pages.js";
import type { Setting } from "../run-job.js";
import { pythonWith, sourcePages } from "../set-up.js";
import { writeCrawl } from "../write-crawl.js";
import { compare, costLine, dpkSql, leastLine, ratio, targetLine, type Scenario } from "./scenario.js";

/** The labelled pages are also timed so many times over, which gives about as many bytes as the corpus's crawl has. */
const REPEATS = 3;

type Page = readonly [id: string, html: Buffer];

async function speedOn(setting: Setting, name: string, pages: readonly Page[]): Promise<string[]> {
  const at = (part: string): string => join(setting.scratch, name, part);
  writeCrawl(at("in"), pages);
  const [ours, peer] = await compare(setting, (round) => [
    dpkSql(["extract_text", at("in"), at(`ours-${round}`)]),
    {
      program: pythonWith("extractors"),
      args: [packageFile("bench/peers/resiliparse-crawl.py"), at("in"), at(`peer-${round}`)],
    },
  ]);
  const megabytes = pages.reduce((sum, [, html]) => sum + html.length, 0) / 1e6;
  const rows = await read(at("ours-0")).count();
  return [
    `  ${name}: ${pages.length} pages, ${megabytes.toFixed(0)} MB of HTML. We find a text in ${rows}.`,
    costLine("dpk-sql", ours),
    costLine("Resiliparse", peer),
    leastLine(ratio(peer, ours), "times as fast as Resiliparse", 1),
    targetLine((ours?.peakBytes ?? NaN) / 1e6, "MB at the peak", 600),
  ];
}

function scoreLines(folder: string, ours: Texts): string[] {
  return BENCHMARKS.flatMap((benchmark) =>
    ["dpk-sql", "Trafilatura", "Resiliparse"].map((tool) => {
      const args = [packageFile("bench/peers/main-texts.py"), tool, pagesFolder(folder, benchmark)];
      const printed = (): string =>
        execFileSync(pythonWith("extractors"), args, { encoding: "utf8", maxBuffer: 2 ** 28 });
      const { f1, precision, recall } = scoreOf(
        folder,
        benchmark,
        tool === "dpk-sql" ? ours : (JSON.parse(printed()) as Texts),
      );
      return `  ${benchmark}, ${tool}: F1 ${f1.toFixed(3)}, precision ${precision.toFixed(3)}, recall ${recall.toFixed(3)}`;
    }),
  );
}

export const extraction: Scenario = async (setting) => {
  const corpus = sourcePages("quarter", "--every", "4");
  const crawl = readdirSync(corpus).map((name): Page => [name, readFileSync(join(corpus, name))]);
  const lines = await speedOn(setting, "A quarter of the corpus", crawl);
  const { labelledPages: folder } = setting;
  if (folder === undefined) return [...lines, "  Give --labelled for the labelled pages and the scores."];

  const [name, labelled] = ["The labelled pages", BENCHMARKS.flatMap((benchmark) => pagesOf(folder, benchmark))];
  lines.push(...(await speedOn(setting, name, labelled)));
  lines.push(
    ...(await speedOn(setting, `${name}, ${REPEATS} times`, Array.from({ length: REPEATS }, () => labelled).flat())),
  );
  const ours: Record<string, string> = {};
  for await (const { url, contents } of read(join(setting.scratch, name, "ours-0")))
    ours[basename(String(url))] = String(contents);
  return [...lines, ...scoreLines(folder, ours)];
};
