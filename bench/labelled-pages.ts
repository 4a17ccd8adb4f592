// Scores main texts against two public benchmarks, each as its authors do. They have labelled the pages.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

export const BENCHMARKS = ["articles", "snippets"] as const;
export type Benchmark = (typeof BENCHMARKS)[number];

/** By the page's id. */
export type Texts = Readonly<Record<string, string | undefined>>;

export interface Score {
  readonly f1: number;
  readonly precision: number;
  readonly recall: number;
}

interface Counts {
  readonly right: number;
  readonly found: number;
  readonly wanted: number;
}

export const pagesFolder = (folder: string, benchmark: Benchmark): string => join(folder, benchmark, "html");

export function pagesOf(folder: string, benchmark: Benchmark): [id: string, html: Buffer][] {
  const pages = pagesFolder(folder, benchmark);
  const names = readdirSync(pages).sort();
  return names.map((name) => [name.replace(/\..*/, ""), gunzipSync(readFileSync(join(pages, name)))]);
}

const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
const mean = (numbers: readonly number[]): number => sum(numbers) / Math.max(1, numbers.length);
const labelsIn = (path: string): [string, unknown][] =>
  Object.entries(JSON.parse(readFileSync(path, "utf8")) as object);

function runsOfFour(text: string): string[] {
  const words = text.match(/[\p{L}\p{N}_]+/gu) ?? [];
  const length = words.length > 0 ? Math.max(1, words.length - 3) : 0;
  return Array.from({ length }, (_, at) => words.slice(at, at + 4).join(" "));
}

/** A text is the multiset of its runs of four words. Precision and recall are means over the pages. */
function scoreArticles(folder: string, texts: Texts): [precision: number, recall: number] {
  const pages = labelsIn(join(folder, "articles/ground-truth.json")).map(([id, label]): Counts => {
    const [found, wanted] = [
      runsOfFour(texts[id] ?? ""),
      runsOfFour((label as { articleBody?: string }).articleBody ?? ""),
    ];
    const left = new Map<string, number>();
    for (const run of wanted) left.set(run, (left.get(run) ?? 0) + 1);
    for (const run of found) left.set(run, Math.max(0, (left.get(run) ?? 0) - 1));
    return { right: wanted.length - sum([...left.values()]), found: found.length, wanted: wanted.length };
  });
  const share = (of: keyof Counts): number =>
    mean(pages.flatMap((page) => (page[of] > 0 ? page.right / page[of] : [])));
  return [share("found"), share("wanted")];
}

/** Each page has passages that must appear, and some that must not. They are counted over all pages together. */
function scoreSnippets(folder: string, texts: Texts): [precision: number, recall: number] {
  const flat = (text: string): string => text.replace(/\s+/g, " ").trim();
  const pages = labelsIn(join(folder, "snippets/snippets.json")).map(([id, label]): Counts => {
    const [text, snippets] = [flat(texts[id] ?? ""), label as Record<"with" | "without", string[]>];
    const present = (own: readonly string[]): number => own.filter((snippet) => text.includes(flat(snippet))).length;
    const right = present(snippets.with);
    return { right, found: right + present(snippets.without), wanted: snippets.with.length };
  });
  const total = (of: keyof Counts): number => sum(pages.map((page) => page[of]));
  return [total("right") / Math.max(1, total("found")), total("right") / total("wanted")];
}

export function scoreOf(folder: string, benchmark: Benchmark, texts: Texts): Score {
  const [precision, recall] = (benchmark === "articles" ? scoreArticles : scoreSnippets)(folder, texts);
  return { f1: (2 * precision * recall) / (precision + recall || 1), precision, recall };
}
