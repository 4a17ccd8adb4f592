import { createHash } from "node:crypto";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compare, costLine, dpkSql, targetLine, type Scenario } from "./scenario.js";

const DOMAINS = 4_000_000;
const PER_WRITE = 100_000;
const URLS = 1000;

const domain = (n: number): string =>
  `${createHash("md5")
    .update(String(n))
    .digest("hex")
    .slice(0, 8 + (n % 9))}-${n}.example`;

/** A whole job on few rows, so that nearly all of its cost is the list's. */
export const blocklist: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  for (let from = 0; from < DOMAINS; from += PER_WRITE) {
    appendFileSync(at("long.txt"), Array.from({ length: PER_WRITE }, (_, n) => `${domain(from + n)}\n`).join(""));
  }
  writeFileSync(at("short.txt"), domain(0));
  const urls = Array.from({ length: URLS }, (_, n) => `https://www.${domain((n * 2 * DOMAINS) / URLS)}/`);
  writeFileSync(at("urls.jsonl"), urls.map((title) => `${JSON.stringify({ title })}\n`).join(""));

  const [short, long] = await compare(setting, () =>
    ["short", "long"].map((list) =>
      dpkSql(["blocklist", at("urls.jsonl"), at(list), "--blocked-domain-list-path", at(`${list}.txt`)]),
    ),
  );
  const metadata = JSON.parse(readFileSync(at("long/metadata.json"), "utf8")) as {
    job_output_stats: Record<string, number>;
  };
  if (metadata.job_output_stats.block_listed_docs_count !== URLS / 2)
    throw new Error("blocklist did not mark half of the URLs.");
  return [
    costLine("1 domain", short),
    costLine("4 million domains", long),
    targetLine((long?.wallSeconds ?? NaN) - (short?.wallSeconds ?? NaN), "s more for the long list", 3),
    targetLine((long?.peakBytes ?? NaN) / 1e6, "MB at peak", 600),
  ];
};
