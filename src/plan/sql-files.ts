// The files that a step's own SQL reads, as in read_csv('block.csv'). Its result depends on them too.
import { sqlTokens } from "../sql-text.js";
import { render, type Fragment } from "./fragment.js";
import { keyFragments, rowFragments, rowStepOf, type Step } from "./step.js";

/** These match SQL in which each string and quoted name stands as its index, in angle brackets. */
const READER = /\b(?:read_\w+|parquet_\w+|\w+_scan|sniff_csv|glob|query|query_table)\s*\((.{0,4000})/gis;
const PATH_ARGUMENT = /^\s*(<\d+>|\[[\s\d<>,]*\])\s*[,)]/;
const TABLE = /(?:\bfrom|\bjoin|,)\s*(<\d+>|[\w.]+)/gi;
const FILE_NAME = /\.(csv|tsv|parquet|json|jsonl|ndjson)(\.gz|\.zst)?$/i;

function fragmentsOf(step: Step): Fragment[] {
  const rows = rowStepOf(step);
  const { exchange } = rows ?? {};
  return [
    ...(rows ? [...rowFragments(rows), ...(rows.observed ?? []).map(({ value }) => value)] : []),
    ...(exchange ? [...keyFragments(exchange), ...(exchange.rounds ?? []).map(({ value }) => value)] : []),
    exchange?.decide ?? [],
    "query" in step ? step.query : [],
    ...[...step.macros, ...(step.resources ?? []).map(({ query = "" }) => query)].map((text) => [text]),
  ];
}

/** The paths and globs that a step's SQL reads. A null stands for a path that the SQL computes. */
export function filesReadBy(step: Step): (string | null)[] {
  const quoted: string[] = [];
  const tokens = fragmentsOf(step).flatMap((fragment) => sqlTokens(`${render(fragment, () => "?")}\n`));
  const code = tokens
    .map(({ kind, text }) => {
      if (kind === "code" || kind === "comment") return kind === "code" ? text : " ";
      return `<${quoted.push(text.slice(1, -1).replaceAll(text.charAt(0).repeat(2), text.charAt(0))) - 1}>`;
    })
    .join("");
  const textsIn = (list: string): string[] =>
    Array.from(list.matchAll(/<(\d+)>/g), ([, at]) => quoted[Number(at)] ?? "");
  const called = Array.from(code.matchAll(new RegExp(`(?=${READER.source})`, READER.flags)), ([, rest = ""]) => {
    const [, paths] = PATH_ARGUMENT.exec(rest) ?? [];
    return paths === undefined ? [null] : textsIn(paths);
  });
  const tables = /\bfrom\b/i.test(code)
    ? Array.from(code.matchAll(TABLE), ([, name = ""]) => textsIn(name)[0] ?? name)
    : [];
  return [...new Set([...called.flat(), ...tables.filter((name) => FILE_NAME.test(name))])];
}
