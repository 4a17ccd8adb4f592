// The README.md of the dataset layout. It may be published, so it has no option's value, and no path of the job.
import { hash } from "node:crypto";
import { packageVersion } from "../../package-files.js";
import { extensionOf } from "../../plan/names.js";
import type { CardColumn } from "../../plan/partition.js";
import { below } from "../../storage/store.js";
import type { Entry } from "../commit/manifest.js";
import type { OutputPlace } from "../commit/output-place.js";
import type { Job } from "../job/job.js";
import { DATA_CARD, DATASET_BOOKKEEPING, DATASET_TABLES } from "../job/own-names.js";
import { splitsOf, type CardSplit } from "./card-splits.js";
import type { JobResult } from "./job-result.js";

const FORMAT = 1;
const SEAL = /\n<!-- dpk-sql data card (\d+), (\w+)\. [^\n]* -->\n?$/;

const checksum = (text: string): string => hash("sha256", text).slice(0, 16);
const number = (value: number): string => value.toLocaleString("en-US");
const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** Text as code in a table's cell, whatever it holds. */
function code(text: string): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").replaceAll("|", "\\|");
  const fence = "`".repeat(Math.max(0, ...(line.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return /^[` ]|[` ]$|^$/.test(line) ? `${fence} ${line} ${fence}` : fence + line + fence;
}

/** A reason may be a condition in SQL, whose strings and quoted names may be paths or URLs. */
function withoutPaths(reason: string): string {
  const isPath = /[/\\]|\.(parquet|jsonl?|[ct]sv|txt|gz|zst)\W*$/i;
  return reason.replace(/'(?:[^']|'')*'|"[^"]*"|\S*\w[/\\]\S*[/\\]\S*|(?<!\S)[~.]*\/\w\S*/g, (part) =>
    isPath.test(part) ? "'…'" : part,
  );
}

const table = (head: readonly string[], rows: readonly (readonly string[])[]): string =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");

/** From JSON Lines, `datasets` would take the types of the first rows for all, and fail at a key or a fraction that comes later. */
function featureLines(tables: readonly Entry[]): string[] {
  const features = new Map(
    schemasOf(tables)
      .flat()
      .map(([name, , feature]) => [name, feature]),
  );
  const areLines = tables.every(({ name }) => extensionOf(name).startsWith(".jsonl"));
  const isKnown =
    features.size > 0 &&
    [...features.values()].every(Boolean) &&
    [...columnsOf(tables).types.values()].every(({ size }) => size === 1);
  if (!areLines || !isKnown) return [];
  return [
    "dataset_info:",
    "  features:",
    ...Array.from(features, ([name, feature]) => `    - ${JSON.stringify({ name, ...feature })}`),
  ];
}

function frontMatter(tables: readonly Entry[], splits: readonly CardSplit[]): string {
  const files = splits.flatMap(({ name, patterns }) => [
    `      - split: ${name}`,
    "        path:",
    ...patterns.map((pattern) => `          - ${JSON.stringify(`${DATASET_TABLES}/${pattern}`)}`),
  ]);
  return [
    "---",
    "configs:",
    "  - config_name: default",
    "    data_files:",
    ...files,
    ...featureLines(tables),
    "---",
  ].join("\n");
}

function schemasOf(tables: readonly Entry[]): CardColumn[][] {
  return [...new Set(tables.flatMap(({ columns }) => columns ?? []))].map((text) => JSON.parse(text) as CardColumn[]);
}

/** Each column with the types that it has, in the order in which they first appear. */
function columnsOf(tables: readonly Entry[]): { types: Map<string, Set<string>>; differ: boolean } {
  const schemas = schemasOf(tables);
  const types = new Map<string, Set<string>>();
  for (const [name, type] of schemas.flat()) types.set(name, (types.get(name) ?? new Set<string>()).add(type));
  const differ = schemas.some(({ length }) => length < types.size) || [...types.values()].some(({ size }) => size > 1);
  return { types, differ };
}

function stepsSection({ steps, ok, inputs }: JobResult): string[] {
  const rows = steps.map(({ name, rowsIn, rowsOut, removed }) => {
    const reasons = Object.entries(removed).filter(([, count]) => count > 0);
    const told = reasons.map(([reason, count]) => `${code(withoutPaths(reason))}: ${number(count)}`);
    return [code(name), number(rowsIn), number(rowsOut), told.join("; ")];
  });
  const failed =
    inputs.failed > 0
      ? `Input files that failed, and whose rows are missing: ${number(inputs.failed)}.`
      : "It did not end well, so rows may be missing.";
  return [
    "## Steps",
    `The last job ran on dpk-sql ${packageVersion()}.${ok ? "" : ` ${failed}`}`,
    ...(rows.length > 0 ? [table(["Step", "Rows in", "Rows out", "Removed"], rows)] : []),
  ];
}

function cardText(tables: readonly Entry[], result: JobResult, redact: (text: string) => string): string {
  const splits = splitsOf(tables);
  const counts = splits.map(({ name, files }) => [
    name,
    ...[sum(files.map(({ rows = 0 }) => rows)), files.length, sum(files.map(({ size }) => size))].map(number),
  ]);
  const columns = Array.from(columnsOf(tables).types, ([name, types]) => [
    code(name),
    Array.from(types, code).join(" or "),
  ]);
  const contents = [
    "## Splits",
    table(["Split", "Rows", "Files", "Bytes"], counts),
    "## Columns",
    table(["Column", "Type"], columns),
  ];
  const body = [
    "# Data card",
    `Rows: ${number(sum(tables.map(({ rows = 0 }) => rows)))}. The files are in \`${DATASET_TABLES}/\`.`,
    ...(tables.length > 0 ? contents : []),
    ...stepsSection(result),
  ];
  const text = `${[...(tables.length > 0 ? [frontMatter(tables, splits)] : []), redact(body.join("\n\n"))].join("\n\n")}\n`;
  return `${text}\n<!-- dpk-sql data card ${FORMAT}, ${checksum(text)}. Once it is edited, no job replaces it. -->\n`;
}

/** Whether a README.md is still as a job wrote it. Git may have changed its line ends. */
function isOurs(bytes: Buffer): boolean {
  const text = bytes.toString().replaceAll("\r\n", "\n");
  const seal = SEAL.exec(text);
  return seal !== null && Number(seal[1]) <= FORMAT && seal[2] === checksum(text.slice(0, seal.index));
}

/** Says what stands between a reader and the dataset, and gives the place for its card. */
export async function placeForCard(
  { stores, reporter }: Job,
  place: OutputPlace,
  entries: readonly Entry[],
): Promise<string> {
  if (columnsOf(entries).differ)
    reporter.notice(
      "The files differ in their columns or types, which datasets.load_dataset and pyarrow may refuse. The data card lists the types: give each column one, or use --single-file.",
    );
  const location = below(place.root, DATA_CARD);
  const found = await stores.stat(location);
  if (!found || (found !== "folder" && isOurs(await stores.read(location)))) return location;
  reporter.notice(
    `${location} is not as a job wrote it, so it stays. The data card is in ${DATASET_BOOKKEEPING}/${DATA_CARD}: copy its configs over, so that datasets finds the splits.`,
  );
  return below(place.bookkeeping, DATA_CARD);
}

/** Describes all of our tables that are in place, whichever job wrote them. */
export function writeCard(
  { stores, reporter }: Job,
  location: string,
  entries: readonly Entry[],
  result: JobResult,
): Promise<void> {
  const tables = entries.filter(({ rows }) => rows !== undefined);
  return stores.write(location, cardText(tables, result, reporter.redact));
}
