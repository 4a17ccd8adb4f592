import { existsSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { read, sql } from "../../src/index.js";
import { packageFile } from "../../src/package-files.js";
import type { Command, Cost } from "../measure.js";
import { pythonWith, sourcePages } from "../set-up.js";
import { compare, costLine, dpkSql, type Scenario } from "./scenario.js";

function speedLines(peer: string, [ours, theirs]: readonly Cost[], least: number): string[] {
  const ratio = (theirs?.wallSeconds ?? NaN) / (ours?.wallSeconds ?? NaN);
  return [
    costLine("dpk-sql", ours),
    costLine(peer, theirs),
    `  ${ratio.toFixed(2)} times as fast as ${peer} (target: at least ${least}): ${ratio >= least ? "met" : "MISSED"}`,
  ];
}

const tablesIn = (folder: string): ReturnType<typeof read> => read(folder, { extensions: [".parquet"] });

/** The input as gzipped JSON Lines, to parquet. */
export const jsonLines: Scenario = async (setting) => {
  const python = pythonWith("datatrove");
  const at = (name: string): string => join(setting.scratch, name);
  await read(setting.input).write(at("lines"), { format: "jsonl.gz" });
  for (const name of ["_dpk", "metadata.json"]) rmSync(at(`lines/${name}`), { recursive: true });
  const costs = await compare(setting, (round) => [
    dpkSql(["noop", at("lines"), at(`ours-${round}`), "--sleep-sec", "0"]),
    { program: python, args: [packageFile("bench/jsonl-to-parquet.py"), at("lines"), at(`peer-${round}`)] },
  ]);
  const digestOf = async (folder: string, column: string): Promise<string> => {
    const query = sql`SELECT count(*) || ' ' || bit_xor(hash(${sql.id(column)})) AS digest FROM input`;
    return String((await tablesIn(folder).sql(query).toArray())[0]?.digest);
  };
  const digests = [await digestOf(setting.input, "contents"), await digestOf(at("ours-0"), "contents")];
  if (new Set([...digests, await digestOf(at("peer-0"), "text")]).size > 1)
    throw new Error("The tools did not both write the input's texts.");
  return speedLines("datatrove", costs, 1.7);
};

/** A line that so many pages have is clutter, such as a legal notice. */
const LEAST_PAGES_FOR_CLUTTER = 10;

/** Each page's lines, without the addresses of its links. */
async function linesByPage(folder: string): Promise<Map<unknown, string[]>> {
  const pages = new Map<unknown, string[]>();
  for await (const { title, contents } of tablesIn(folder))
    pages.set(
      title,
      String(contents)
        .replace(/\]\([^)]*\)/g, "]")
        .split("\n"),
    );
  return pages;
}

function withoutClutter(pages: ReadonlyMap<unknown, readonly string[]>): Map<unknown, string[]> {
  const counts = new Map<string, number>();
  for (const lines of pages.values()) for (const line of new Set(lines)) counts.set(line, (counts.get(line) ?? 0) + 1);
  const isRare = (line: string): boolean => (counts.get(line) ?? 0) < LEAST_PAGES_FOR_CLUTTER;
  const rare = Array.from(pages, ([page, lines]): [unknown, string[]] => [page, lines.filter(isRare)]);
  return new Map(rare.filter(([, lines]) => lines.length > 0));
}

/** Compares distinct words in lower case, as a mean over DPK's pages. */
function overlap(
  ours: ReadonlyMap<unknown, readonly string[]>,
  theirs: ReadonlyMap<unknown, readonly string[]>,
): string {
  const wordsOf = (lines: readonly string[] = []): Set<string> =>
    new Set(
      lines
        .join(" ")
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu),
    );
  const shares = Array.from(theirs, ([page, lines]) => {
    const [found, wanted] = [wordsOf(ours.get(page)), wordsOf(lines)];
    const common = [...wanted].filter((word) => found.has(word)).length;
    return { ofTheirs: common / Math.max(1, wanted.size), ofOurs: common / Math.max(1, found.size) };
  });
  const mean = (key: "ofTheirs" | "ofOurs"): string =>
    `${((100 * shares.reduce((sum, share) => sum + share[key], 0)) / shares.length).toFixed(1)}%`;
  return `we have ${mean("ofTheirs")} of DPK's, and DPK has ${mean("ofOurs")} of ours.`;
}

/** html2parquet, with a file for each page in both tools. */
export const html: Scenario = async (setting) => {
  const [python, pages] = [pythonWith("dpk"), sourcePages("pages", "--pages", "500")];
  const at = (name: string): string => join(setting.scratch, name);
  const dpk = (output: string): Command => ({
    program: python,
    args: [
      ...["-m", "dpk_html2parquet.transform_python", "--data_files_to_use", "['.html']"],
      ...["--data_local_config", JSON.stringify({ input_folder: pages, output_folder: output })],
      ...["--runtime_num_processors", String(availableParallelism())],
    ],
    env: { AWS_EC2_METADATA_DISABLED: "true" },
    succeeded: () => existsSync(join(output, "metadata.json")),
  });
  const costs = await compare(setting, (round) => [
    dpkSql(["html2parquet", pages, at(`ours-${round}`)]),
    dpk(at(`dpk-${round}`)),
  ]);
  const [ours, theirs] = [await linesByPage(at("ours-0")), await linesByPage(at("dpk-0"))];
  return [
    ...speedLines("DPK", costs, 2),
    `  Pages with text: ${ours.size}, and ${theirs.size} in DPK. Distinct words: ${overlap(ours, theirs)}`,
    `  Without the lines that DPK gives for ${LEAST_PAGES_FOR_CLUTTER} pages or more: ${overlap(ours, withoutClutter(theirs))}`,
  ];
};
