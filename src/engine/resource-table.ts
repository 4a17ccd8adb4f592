import { rename } from "node:fs/promises";
import duckdb from "@duckdb/node-bindings";
import { aboutFile, UsageError } from "../errors.js";
import { formatOf, isDescription } from "../formats/registry.js";
import { aboutResource, resourceFiles, withResourceFile } from "../formats/resource.js";
import { readTrimmedBlocks } from "../formats/text/lines.js";
import type { PlannedResource } from "../plan/step.js";
import { quoteText } from "../sql-text.js";
import { inspect, sourceOf } from "./inspect.js";
import { subquery } from "./query-step.js";
import { readFiles, scanLocation } from "./source.js";
import { localUnion } from "./union-scan.js";
import { resultColumns } from "./column-types.js";
import { stepError } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";

/** The file lasts for one job, and compressing it would take longer than all its scans. */
const UNCOMPRESSED = "FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0";

/** Creates a table of a resource's files: of its tables if it has any, and else of its lines, as `line`. */
async function readInto(bench: Workbench, table: string, { path, format }: PlannedResource): Promise<string> {
  const { database, stores } = bench;
  const { files } = await resourceFiles(stores, path);
  const tables = format === "lines" ? [] : files.filter(({ name }) => formatOf(name) && !isDescription(name));
  const [some] = tables;
  if (some) {
    // A README or metadata.json may lie beside tables, but a list would be lost.
    const list = files.find(({ name }) => /\.txt(\.gz|\.zst)?$/i.test(name));
    if (list)
      throw new UsageError(
        `The resource ${path} has tables, such as ${some.name}, and also ${list.name}. Keep to one kind.`,
      );
    const paths: string[] = [];
    for (const file of tables) {
      const { signature, notices = [] } = await aboutResource(file, () => inspect(bench, file));
      for (const clause of notices) bench.emit({ notice: aboutFile(`The resource ${file.location}`, clause) });
      if (signature !== "") paths.push(await aboutResource(file, () => scanLocation(bench, sourceOf(file), "all")));
    }
    if (paths.length === 0) throw new UsageError(`The resource ${path} is empty, so its columns are not known.`);
    return `FROM ${(await localUnion(paths)).scan}`;
  }
  // A value for each block of lines: a call for each line would take five times as long.
  await database.run(`CREATE TEMP TABLE ${table} (block BLOB)`);
  for (const file of files) {
    await withResourceFile(stores, file, async (source) => {
      for await (const block of readTrimmedBlocks(source)) {
        const appender = duckdb.appender_create(database.connection, null, table);
        duckdb.append_blob(appender, block);
        duckdb.appender_end_row(appender);
        duckdb.appender_close_sync(appender);
      }
    });
  }
  return `SELECT unnest(string_split(decode(block), chr(10))) AS line FROM ${table}`;
}

/** Runs a statement that takes the query for a resource's table. */
async function withRows(
  bench: Workbench,
  resource: PlannedResource,
  statement: (query: string) => string,
): Promise<void> {
  const rows = await readInto(bench, bench.newTable(), resource);
  const query = resource.query === undefined ? rows : `WITH resource AS (${rows}) FROM ${subquery(resource.query)}`;
  const count = await bench.database.run(statement(query)).catch(async (error: unknown) => {
    const columns = (await resultColumns(bench.database, rows)).map(({ name }) => ({ name }));
    throw new UsageError(
      aboutFile(`The resource ${resource.path}`, stepError({ name: "its query" }, error, columns).message),
    );
  });
  if (count === 0 && resource.refuseEmpty) throw new UsageError(`The resource ${resource.path} has no entry.`);
}

/** Loads a table once for the job, into a file of the work folder. */
export async function shareTable(bench: Workbench, resource: PlannedResource): Promise<void> {
  const file = bench.newFile("resource");
  await withRows(bench, resource, (query) => `COPY (${query}) TO ${quoteText(file)} (${UNCOMPRESSED})`);
  await rename(file, bench.sharedFile(resource.table));
  await bench.workFiles?.store(bench.sharedFile(resource.table));
}

/** Makes a resource's table known to this worker's SQL. */
export async function installTable(bench: Workbench, resource: PlannedResource): Promise<void> {
  const { table, scope } = resource;
  if (scope === "job") await bench.workFiles?.fetch(bench.sharedFile(table), true);
  if (scope === "job")
    await bench.database.run(`CREATE TEMP VIEW ${table} AS FROM ${readFiles([bench.sharedFile(table)])}`);
  else
    await withRows(
      bench,
      resource,
      (query) => `CREATE TEMP TABLE ${table} AS FROM (${query}) LIMIT 0; INSERT INTO ${table} ${query}`,
    );
}
