// Plans the segments of several outputs from one query, by a text that names each row's output.
import { mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import duckdb from "@duckdb/node-bindings";
import { defined } from "../../errors.js";
import { rowsIn } from "../../plan/partition.js";
import { quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import type { Database } from "../duckdb/database.js";
import { textReader, writeCells } from "../duckdb/vectors.js";
import { registerScalar } from "../functions/scalar.js";
import { materialise } from "../source/materialise.js";
import type { ScanUnit } from "../source/scan-unit.js";
import { summaryOf, type Source } from "../source/source.js";
import { BATCH_ROWS, parquetOptions, rowGroupRows } from "../sql/parquet-sql.js";
import { HELPER, type Relation } from "../sql/relation.js";
import { asOriginal, finishFile, outputList } from "./encode.js";
import type { Segment } from "./output.js";

/** The helper column with the text that names a row's group. */
export const GROUP = `${HELPER}output`;

/** DuckDB holds this many row groups' worth of rows before it hands them to their files. */
const BUFFERED_GROUPS = 2;

/** Gives the segments of one group, with the types and the metadata of a source. */
export type SegmentsOf = (source: Source) => Promise<Segment[]>;

/** For each database, what its SQL function `dpk_group_number` does in the running query. */
const numberings = new WeakMap<Database, (group: string) => number>();

function numberGroupsBy(database: Database, numberOf: (group: string) => number): void {
  const isRegistered = numberings.has(database);
  numberings.set(database, numberOf);
  if (isRegistered) return;
  registerScalar(database, {
    name: "dpk_group_number",
    parameters: [duckdb.Type.VARCHAR],
    returns: duckdb.Type.INTEGER,
    volatile: true,
    run(chunk, output) {
      const [length, current] = [duckdb.data_chunk_get_size(chunk), defined(numberings.get(database))];
      const groupAt = textReader(duckdb.data_chunk_get_vector(chunk, 0), length);
      writeCells(
        output,
        Int32Array.from({ length }, (_, row) => current(groupAt(row) ?? "")),
      );
    },
  });
}

/** Has DuckDB encode the rows straight into a file for each group. It starts another if it had to close one early. */
async function streamed(
  context: TaskContext,
  relation: Relation,
  groupRows: number,
  admit: (group: string) => void,
): Promise<Map<string, SegmentsOf>> {
  const numbers = new Map<string, number>();
  let refusal: Error | undefined;
  numberGroupsBy(context.database, (group) => {
    if (numbers.has(group)) return defined(numbers.get(group));
    try {
      admit(group);
    } catch (error) {
      // DuckDB passes on only an error's message.
      throw (refusal = error as Error);
    }
    return numbers.set(group, numbers.size).size - 1;
  });
  const [folder, list] = [context.newFile("groups"), await outputList(context, relation)];
  const options = `${parquetOptions(groupRows, context.plan.parquet)}, PARTITION_BY n, FILENAME_PATTERN '{i}', FILE_EXTENSION 'part'`;
  await context.database.run(`SET partitioned_write_flush_threshold = ${BUFFERED_GROUPS * groupRows}`);
  const statement = (sorted: boolean): string => {
    // A second try must not find the files of the first.
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    return `COPY (SELECT ${list}, dpk_group_number(${GROUP}) AS n FROM (${relation.sql(sorted)})) TO ${quoteText(folder)} (${options})`;
  };
  await context.runMetered(statement).catch((error: unknown) => {
    throw refusal ?? error;
  });
  const segmentsOf =
    (own: string): SegmentsOf =>
    async (source) => {
      const [original, segments] = [await asOriginal(source), [] as Segment[]];
      for (const part of readdirSync(own).sort((a, b) => parseInt(a) - parseInt(b))) {
        const path = context.newFile("output");
        renameSync(`${own}/${part}`, path);
        segments.push({ kind: "file", file: await finishFile(context, path, original, relation.columns) });
      }
      return segments;
    };
  return new Map(Array.from(numbers, ([group, number]) => [group, segmentsOf(`${folder}/n=${number}`)]));
}

/** Runs the rows into a table, from which each group's are then picked. */
async function byTable(
  context: TaskContext,
  relation: Relation,
  admit: (group: string) => void,
): Promise<Map<string, SegmentsOf>> {
  const table = await materialise(context, relation);
  const groups = await context.database.rows<{ name: string; size: number }>(
    `SELECT ${GROUP} AS name, count(*) AS size FROM (${table.sql(false)}) GROUP BY 1`,
  );
  for (const { name } of groups) admit(name);
  return new Map(
    groups.map(({ name, size }): [string, SegmentsOf] => {
      const sql = (): string => `${table.sql(false)} WHERE ${GROUP} = ${quoteText(name)}`;
      const own = { ...table, aligned: false, sql };
      return [name, (source) => Promise.resolve([{ kind: "query", relation: own, source, mostRows: size }])];
    }),
  );
}

/**
 * Runs a relation that has the column {@link GROUP}, once. Each group keeps the order of its rows. `admit` sees each
 * group as it first appears, and what it throws ends the work.
 */
export function groupSegments(
  { context, source, spans }: ScanUnit,
  relation: Relation,
  admit: (group: string) => void,
): Promise<Map<string, SegmentsOf>> {
  const groupRows = rowGroupRows(summaryOf(source.file), context.plan.parquet);
  // DuckDB ends a row group only between batches of rows, so smaller ones must be cut from a table.
  const fits = groupRows >= BATCH_ROWS || (relation.aligned && spans.every((span) => rowsIn(span) <= groupRows));
  return fits && context.plan.tuning.fastPaths
    ? streamed(context, relation, Math.max(groupRows, BATCH_ROWS), admit)
    : byTable(context, relation, admit);
}
