import { rename } from "node:fs/promises";
import duckdb from "@duckdb/node-bindings";
import { withoutCompression } from "../../compressed-names.js";
import { aboutFile, UsageError } from "../../errors.js";
import { isDescription } from "../../formats/format.js";
import { formatOf } from "../../formats/registry.js";
import { aboutResource, resourceFiles, withResourceFile } from "../../formats/resource.js";
import { readTrimmedBlocks } from "../../formats/text/lines.js";
import type { PlannedResource } from "../../plan/step.js";
import { quoteName, quoteText, subquery } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns } from "../duckdb/column-types.js";
import { inspect, sourceOf } from "../inspect/inspect.js";
import { scanLocation } from "../source/source.js";
import { localUnion } from "../source/union-scan.js";
import { findColumn } from "../sql/column-paths.js";
import { readFiles } from "../sql/parquet-sql.js";
import { stepError } from "../sql/sql-errors.js";
import { withShapes } from "../steps/step-columns.js";

/** The file lasts for one job, and compressing it would take longer than all its scans. */
const UNCOMPRESSED = "FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0";

/** Creates a table of a resource's files: of its tables if it has any, and else of its lines, as `line`. */
async function readInto(context: TaskContext, table: string, { path, format }: PlannedResource): Promise<string> {
  const { database, stores } = context;
  const { files } = await resourceFiles(stores, path);
  const tables = format === "lines" ? [] : files.filter(({ name }) => formatOf(name) && !isDescription(name));
  const [some] = tables;
  if (some) {
    // A README or metadata.json may lie beside tables, but a list would be lost.
    const list = files.find(({ name }) => /\.txt$/i.test(withoutCompression(name)));
    if (list)
      throw new UsageError(
        `The resource ${path} has tables, such as ${some.name}, and also ${list.name}. Keep to one kind.`,
      );
    const paths: string[] = [];
    for (const file of tables) {
      const { table: found, notices = [] } = await aboutResource(file, () =>
        inspect(context, { ...file, isResource: true }),
      );
      for (const clause of notices) context.emit({ notice: aboutFile(`The resource ${file.location}`, clause) });
      if (found)
        paths.push(
          await aboutResource(file, () => scanLocation(context, sourceOf({ ...file, isResource: true }), "all")),
        );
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

/** Adds a column for each path into a nested one that a query names, as in `resource."metadata.url"`. */
async function withPaths({ database }: TaskContext, rows: string, query = ""): Promise<string> {
  const named = Array.from(query.matchAll(/\bresource\."((?:[^"]|"")*)"/g), ([, name = ""]) =>
    name.replaceAll('""', '"'),
  );
  const paths = [...new Set(named)].filter((name) => name.includes("."));
  if (paths.length === 0) return rows;
  const own = (await resultColumns(database, rows)).map(({ name }) => ({ name }));
  const { columns } = await withShapes(database, { columns: own, sql: () => rows }, paths);
  const added = paths.flatMap((name) => {
    const found = findColumn(name, columns);
    return found?.path.length ? `, ${found.value} AS ${quoteName(name)}` : [];
  });
  return `SELECT *${added.join("")} FROM (${rows})`;
}

/** Runs a statement that takes the query for a resource's table. */
async function withRows(
  context: TaskContext,
  resource: PlannedResource,
  statement: (query: string) => string,
): Promise<void> {
  const rows = await withPaths(context, await readInto(context, context.newTable(), resource), resource.query);
  const query = resource.query === undefined ? rows : `WITH resource AS (${rows}) FROM ${subquery(resource.query)}`;
  const count = await context.database.run(statement(query)).catch(async (error: unknown) => {
    const columns = (await resultColumns(context.database, rows)).map(({ name }) => ({ name }));
    throw new UsageError(
      aboutFile(`The resource ${resource.path}`, stepError({ name: "its query" }, error, columns).message),
    );
  });
  if (count === 0 && resource.refuseEmpty) throw new UsageError(`The resource ${resource.path} has no entry.`);
}

async function tellNotices(context: TaskContext, { path, notices }: PlannedResource, table: string): Promise<void> {
  if (notices === undefined) return;
  const query = `WITH resource AS (FROM ${table}) SELECT CAST(#1 AS VARCHAR) AS clause FROM ${subquery(notices)}`;
  const rows = await context.database.rows<{ clause: string | null }>(query).catch((error: unknown) => {
    throw new UsageError(aboutFile(`The resource ${path}`, stepError({ name: "its notices" }, error, []).message));
  });
  for (const { clause } of rows)
    if (clause !== null) context.emit({ notice: aboutFile(`The resource ${path}`, clause) });
}

/** Loads a table once for the job, into a file of the work folder. */
export async function shareTable(context: TaskContext, resource: PlannedResource): Promise<void> {
  const file = context.newFile("resource");
  await withRows(context, resource, (query) => `COPY (${query}) TO ${quoteText(file)} (${UNCOMPRESSED})`);
  await tellNotices(context, resource, readFiles([file]));
  await rename(file, context.sharedFile(resource.table));
  await context.mirror?.store(context.sharedFile(resource.table));
}

/** Makes a resource's table known to this worker's SQL. */
export async function installTable(context: TaskContext, resource: PlannedResource): Promise<void> {
  const { table, scope } = resource;
  if (scope === "job") {
    await context.mirror?.fetch(context.sharedFile(table), true);
    await context.database.run(`CREATE TEMP VIEW ${table} AS FROM ${readFiles([context.sharedFile(table)])}`);
    return;
  }
  await withRows(
    context,
    resource,
    (query) => `CREATE TEMP TABLE ${table} AS FROM (${query}) LIMIT 0; INSERT INTO ${table} ${query}`,
  );
  await tellNotices(context, resource, table);
}
