import { once } from "node:events";
import { readOptions } from "../authoring/option-schema.js";
import { option } from "../authoring/option.js";
import { sql } from "../authoring/sql.js";
import type { Catalog } from "../dataset/catalog.js";
import { query } from "../dataset/verbs.js";
import { counted } from "../display/summary.js";
import { textTable } from "../display/table.js";
import { codeOf, UsageError } from "../errors.js";
import { jsonText } from "../json-text.js";
import { printable } from "../printable.js";
import { collectJob, type RowBatch } from "../runtime/driver/collect-job.js";
import { parseArguments } from "./arguments.js";
import { foldersOf } from "./folders.js";
import { JOB_FLAGS, readJobFlags } from "./job-flags.js";

const TABLE_ROWS = 100;
const OPTIONS = {
  limit: option
    .integer()
    .optional()
    .check((rows) => rows >= 0, "must not be negative")
    .describe(`The most rows to print. Default: ${TABLE_ROWS} in a table, and all with --json.`),
};
const GROUP = { heading: "Flags of query:", options: OPTIONS };
const SYNTAX = {
  command: "query",
  usage: '"SELECT … FROM input" IN… [flags]',
  description: "Run DuckDB SQL over all of a folder's files, as the table input.",
  groups: [GROUP, ...JOB_FLAGS],
  mostPositionals: 2,
  foldersFrom: 1,
};

async function printJson(batches: AsyncIterable<RowBatch>, signal: AbortSignal): Promise<void> {
  let separator = "[\n";
  for await (const { names, rows } of batches) {
    if (rows.length === 0) continue;
    const lines = rows.map((row) => printable(jsonText(new Map(names.map((name, at) => [name, row[at]])))));
    if (!process.stdout.write(separator + lines.join(",\n"))) await once(process.stdout, "drain", { signal });
    separator = ",\n";
  }
  console.log(separator === "[\n" ? "[]" : "\n]");
}

async function printTable(batches: AsyncIterable<RowBatch>, limit: number): Promise<void> {
  let header: readonly string[] = [];
  const rows: RowBatch["rows"][number][] = [];
  for await (const batch of batches) {
    header = batch.names;
    rows.push(...batch.rows);
  }
  const footer =
    rows.length > limit
      ? `The first ${counted(limit, "row")}. For more, use --limit or --json.`
      : counted(rows.length, "row");
  console.log(textTable({ header, rows: rows.slice(0, limit), footer }, header.length > 1 ? 64 : 2000));
}

export async function queryCommand(args: readonly string[], catalog: Catalog, signal: AbortSignal): Promise<number> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return 0;
  const flags = readJobFlags(parsed, catalog);
  const [text, ...typed] = parsed.positionals;
  const { input, otherInputs } = foldersOf(flags, typed, "read");
  if (text === undefined || input === undefined) throw new UsageError(`Usage: dpk-sql query ${SYNTAX.usage}`);
  const { limit } = readOptions("", OPTIONS, parsed.given(GROUP), parsed.spell(GROUP));
  // A table reads one row more than it shows, to know that there are more.
  const steps = [query("query", sql.raw(text), "dataset", { limit: flags.isJson ? limit : (limit ?? TABLE_ROWS) + 1 })];
  const selection = { ...flags.selection, otherInputs };
  await collectJob({ input, selection, steps }, { ...flags.options, signal }, (files) =>
    flags.isJson ? printJson(files.rows(), signal) : printTable(files.rows(), limit ?? TABLE_ROWS),
  ).catch((error: unknown) => {
    // The reader has what it wants, as `head` does.
    if (codeOf(error) !== "EPIPE") throw error;
  });
  return 0;
}
