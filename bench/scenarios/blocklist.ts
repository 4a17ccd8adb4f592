import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Cost } from "../measure.js";
import { compare, costLine, dpkSql, targetLine, type Scenario } from "./scenario.js";

const DOMAINS = 4_000_000;
const PER_WRITE = 100_000;
const URLS = 1000;
/** One for each worker, so that both need the list. */
const FILES = 2;

const domain = (n: number): string =>
  `${createHash("md5")
    .update(String(n))
    .digest("hex")
    .slice(0, 8 + (n % 9))}-${n}.example`;

function linesOf(name: string, short: Cost | undefined, long: Cost | undefined): string[] {
  return [
    costLine(`${name}, 1 domain`, short),
    costLine(`${name}, 4 million domains`, long),
    targetLine((long?.wallSeconds ?? NaN) - (short?.wallSeconds ?? NaN), "s more for the long list", 3),
    targetLine((long?.peakBytes ?? NaN) / 1e6, "MB at peak", 600),
  ];
}

/** A whole job on few rows, so that nearly all of its cost is the list's. */
export const blocklist: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  for (let from = 0; from < DOMAINS; from += PER_WRITE) {
    appendFileSync(at("long.txt"), Array.from({ length: PER_WRITE }, (_, n) => `${domain(from + n)}\n`).join(""));
  }
  writeFileSync(at("short.txt"), domain(0));
  const urls = Array.from({ length: URLS }, (_, n) => `https://www.${domain((n * 2 * DOMAINS) / URLS)}/`);
  mkdirSync(at("urls"), { recursive: true });
  for (let file = 0; file < FILES; file++)
    writeFileSync(at(`urls/${file}.jsonl`), urls.map((title) => `${JSON.stringify({ title })}\n`).join(""));

  const commands = {
    blocklist: (list: string) => ["--blocked-domain-list-path", list],
    url_filter: (list: string) => ["--domains", list, "--url-column", "title"],
  };
  const [short, long, filterShort, filterLong] = await compare(setting, () =>
    Object.entries(commands).flatMap(([name, flagsOf]) =>
      ["short", "long"].map((list) =>
        dpkSql([name, at("urls"), at(`${name}-${list}`), "--workers", "2", ...flagsOf(at(`${list}.txt`))]),
      ),
    ),
  );
  for (const [name, key] of Object.entries({ blocklist: "block_listed_docs_count", url_filter: "listed_domain" })) {
    const metadata = JSON.parse(readFileSync(at(`${name}-long/metadata.json`), "utf8")) as {
      job_output_stats: Record<string, number>;
    };
    if (metadata.job_output_stats[key] !== (FILES * URLS) / 2)
      throw new Error(`${name} did not find half of the URLs.`);
  }
  return [...linesOf("blocklist", short, long), ...linesOf("url_filter", filterShort, filterLong)];
};
