import { statSync } from "node:fs";
import type { Table } from "apache-arrow";
import { defined } from "../../errors.js";
import { copyLines } from "../../formats/jsonl/encode.js";
import { readLocalParquet } from "../../formats/parquet/index.js";
import { namedTypes } from "../../formats/parquet/types/type-name.js";
import { encoderOf } from "../../formats/registry.js";
import type { CardColumn, SourceFile, WrittenFile } from "../../plan/partition.js";
import { checkRows } from "../../plan/statistics.js";
import type { OutputSettings } from "../../plan/tasks.js";
import { LINE } from "../../survey.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { withSource } from "../source/source.js";
import { copyTo, readFiles } from "../sql/parquet-sql.js";
import { isLine, placeholders, type Relation } from "../sql/relation.js";
import { outputList } from "./encode.js";

const BATCH = { batchBytes: 16 << 20, batchRows: 65_536 };

/** A query's columns as they would be in parquet. No row is read. */
async function cardColumns(context: TaskContext, query: string): Promise<CardColumn[]> {
  const path = context.newFile("schema");
  await context.database.run(copyTo(path, `${query} LIMIT 0`));
  return namedTypes(await readLocalParquet(path));
}

/**
 * Writes rows that have their lines straight into an output of the job. Unless each `hasLine`, the other columns are
 * read too, for the rows that have none.
 */
export async function writeLines(context: TaskContext, given: Relation, hasLine: boolean): Promise<WrittenFile> {
  // Raw values are of use only in parquet.
  const relation = { ...given, columns: given.columns.map((column) => ({ ...column, hasRaw: false })) };
  const { compression } = await encoderOf(defined(context.plan.lines).format);
  const target = context.newFile("output");
  const all = await outputList(context, relation);
  const types = hasLine ? [] : await typeNames(context.database, `SELECT ${all} FROM (${relation.sql(false)})`);
  const columns = hasLine
    ? [{ name: LINE, type: "VARCHAR" }]
    : relation.columns.map(({ name }, at) => ({ name, type: defined(types[at]) }));
  const list = hasLine ? `c${relation.columns.findIndex(isLine)} AS c0` : "*";
  const described = context.plan.describesColumns
    ? await cardColumns(context, `SELECT ${all} FROM (${relation.sql(false)})`)
    : undefined;
  const rows = await context.runMetered((sorted) =>
    copyLines({
      rows: `(SELECT ${list} FROM (SELECT ${all} FROM (${relation.sql(sorted)})))`,
      columns,
      target,
      compression,
    }),
  );
  const { size } = statSync(target);
  return {
    location: target,
    size,
    version: "",
    rows,
    bytes: size,
    signature: "",
    isEncoded: true,
    columns: described?.map(([, ...types], at) => [defined(relation.columns[at]).name, ...types]),
  };
}

/** Writes a finished parquet file's rows in the job's output format. */
export function encodeFile(context: TaskContext, output: OutputSettings, parquet: SourceFile): Promise<SourceFile> {
  const { database } = context;
  return withSource(context, parquet, "all", async ({ location, file }) => {
    const { encode, compression } = await encoderOf(output.format);
    const names = file.columns.map(({ name }) => name);
    const rows = `${readFiles([location])} AS encoded(${placeholders(names.length).join(", ")})`;
    const types = await typeNames(database, `FROM ${rows}`);
    const line = context.plan.lines ? names.indexOf(LINE) : -1;
    const isTyped = async (): Promise<boolean> =>
      line < 0 || (await database.count(`${rows} WHERE c${line} IS NULL`)) > 0;
    for (const { name, fidelity } of file.columns) {
      if (fidelity === "raw" && (await isTyped()))
        context.emit({
          notice: `The column "${name}" is written as DuckDB's nearest type, which may round its values.`,
        });
    }
    async function* tables(): AsyncIterable<Table> {
      yield* (await import("../arrow/index.js")).readArrow(database, `FROM ${rows}`, { names, ...BATCH });
    }
    // Zoned times would otherwise be spelt as this machine's clock shows them.
    const isZoned = types.some((type) => type.includes("WITH TIME ZONE"));
    const target = context.newFile("output");
    if (isZoned) await context.run("SET TimeZone = 'UTC'");
    const written = await encode({
      rows,
      columns: names.map((name, at) => ({ name, type: types[at] ?? "" })),
      target,
      compression,
      escapesFormulas: output.escapeFormulas,
      run: (statement) => context.run(statement),
      tables,
    }).finally(() => (isZoned ? database.run("RESET TimeZone") : undefined));
    checkRows(`in a ${output.format} file`, file.rows, written);
    return { location: target, size: statSync(target).size, version: "" };
  });
}
