import type { Column, Overlay, Partition } from "../../plan/partition.js";
import type { Plan } from "../../plan/plan.js";
import { tracksRows } from "../../plan/rounds.js";
import { noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { keyFragments, type Exchange, type RowStep } from "../../plan/step.js";
import { KEY_GROUP_ROWS } from "../../plan/tasks.js";
import { quoteName } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { readyFor } from "../source/materialise.js";
import { rowsIn, spanOf } from "../source/open-relation.js";
import { signatureOf, summaryOf, type Source } from "../source/source.js";
import { firstAddress } from "../sql/address.js";
import { fill, sortIf, type FileContext } from "../sql/expressions.js";
import { copyTo, rowGroupRows } from "../sql/parquet-sql.js";
import { provenanceSql } from "../sql/provenance.js";
import { HELPER, itemsOf, ROW, type Relation } from "../sql/relation.js";
import { writeProvenance } from "../write/encode.js";
import { answered, type EarlyRule } from "./early-rules.js";

export interface Held {
  readonly partition: Partition;
  /** A query for `address`, `key` and the values of the next step's exchange. It lasts until the tables are dropped. */
  readonly keys?: string;
  /** The time that the keys took. */
  readonly keyCounts: StepStatistics;
}

interface Holding {
  /** The stage had steps, or has early rules. */
  readonly isChanged: boolean;
  /** The step whose keys are to be computed. */
  readonly next: RowStep | undefined;
  readonly early?: readonly EarlyRule[];
}

/** Runs a relation into a table of its computed columns, its keys and its row numbers. `timed` gets the keys' time. */
export async function stageHeld(
  context: TaskContext,
  input: Relation,
  file: FileContext,
  { isChanged, next, early = [] }: Holding,
  timed: readonly StepStatistics[],
): Promise<{ table: string; relation: Relation }> {
  const exchange = next?.exchange;
  const relation = exchange ? await readyFor(context, input, keyFragments(exchange)) : input;
  const computed = itemsOf(relation).flatMap(({ column, value }, at) =>
    isChanged && column.stored === undefined ? { at, value } : [],
  );
  const keys = exchange ? keyFragments(exchange) : [];
  const list = [
    ...computed.map(({ at, value }) => `${value} AS ${HELPER}h${at}`),
    ...keys.map((value, at) => `(${fill(value, relation, file)}) AS ${HELPER}k${at}`),
    ...early.map(({ ref, value }) => `${value} AS ${ref}`),
    ROW,
  ];
  const call = context.meters.call({ step: next?.name, counts: timed, mode: "all", rules: 0, counters: [] }, ROW);
  const table = context.newTable();
  await context.runMetered((sorted) => {
    const values = `SELECT ${list.join(", ")} FROM (${relation.sql(sorted)}) input_table${sortIf(sorted)}`;
    return `CREATE TEMP TABLE ${table} AS SELECT *, ${call} AS ${HELPER}seen FROM (${values})`;
  });
  return { table, relation };
}

export function keyQuery(plan: Plan, exchange: Exchange, table: string, address: string, provenance: string): string {
  const list = ["key", ...exchange.values.map(({ name }) => name)].map(
    (name, at) => `${HELPER}k${at} AS ${quoteName(name)}`,
  );
  if (tracksRows(plan, exchange)) list.push(`${provenance} AS provenance`);
  return `SELECT ${address} AS address, ${list.join(", ")} FROM ${table}`;
}

/**
 * Ends a stage that another follows. What the stage computed goes to a small work file, so that no step runs twice;
 * the stored columns stay where they are.
 */
export async function holdRelation(
  context: TaskContext,
  input: Relation,
  file: FileContext & { source: Source; partition: Partition },
  holding: Holding,
): Promise<Held> {
  const timed = noStatistics();
  const { table, relation } = await stageHeld(context, input, file, holding, [timed]);
  const address = `CAST(${firstAddress(file.partition.index)} AS BIGINT) + ${relation.aligned ? ROW : "rowid"}`;
  const early = await answered(context, table, holding.early ?? []);
  const partition = holding.isChanged
    ? await saveChanges(context, timed.rowsIn, relation, { table, early }, file)
    : { ...file.partition, rows: timed.rowsIn };
  const exchange = holding.next?.exchange;
  return {
    partition,
    keys:
      exchange && keyQuery(context.plan, exchange, table, address, provenanceSql(file.name, relation.provenance, ROW)),
    keyCounts: { ...noStatistics(), seconds: timed.seconds },
  };
}

/** Parquet has no 128-bit integer, and DuckDB would round one to a double. */
function storable(value: string, type: string): string {
  return type.includes("HUGEINT") ? `CAST(${value} AS ${type.replace(/\bU?HUGEINT\b/g, "VARCHAR")})` : value;
}

/** The columns as a later stage finds them, and SQL that stores the computed ones of a held table. */
export function heldColumns(relation: Relation, types: readonly string[]): { columns: Column[]; values: string[] } {
  const computed = relation.columns.flatMap(({ stored }, at) => (stored === undefined ? at : []));
  const typeAt = new Map(computed.map((at, place) => [at, types[place] ?? ""]));
  return {
    values: computed.map((at) => `${storable(`${HELPER}h${at}`, typeAt.get(at) ?? "")} AS c${at}`),
    columns: relation.columns.map(({ name, origin, isNullable, stored, type }, at) => ({
      name,
      origin,
      isNullable,
      stored: relation.aligned ? stored : at,
      type: typeAt.get(at) ?? type,
    })),
  };
}

export async function writeOverlay(context: TaskContext, table: string, values: readonly string[]): Promise<string> {
  const overlay = context.newFile("overlay");
  await context.run(copyTo(overlay, `SELECT ${[`${ROW} AS n`, ...values].join(", ")} FROM ${table}`, KEY_GROUP_ROWS));
  return overlay;
}

export function signatureAfter(columns: readonly Column[], { file }: Pick<Source, "file">): string {
  return signatureOf(
    columns.map(({ name, origin, type }) => ({ name, signature: file.columns[origin ?? -1]?.signature ?? type ?? "" })),
  );
}

export function bytesLeft(before: Partition, rows: number): number {
  return Math.ceil((before.bytes * rows) / Math.max(1, before.rows));
}

/** Writes what a held table has of a partition, and gives that partition as it now is. */
async function saveChanges(
  context: TaskContext,
  rows: number,
  relation: Relation,
  { table, early }: { table: string; early: readonly string[] },
  { source, partition: before }: { source: Source; partition: Partition },
): Promise<Partition> {
  const isComputed = relation.columns.some(({ stored }) => stored === undefined);
  const { columns, values } = heldColumns(
    relation,
    isComputed ? await typeNames(context.database, `FROM ${table}`) : [],
  );
  let changes: Overlay = { columns, base: before.changes?.base };
  if (!relation.aligned) {
    const path = context.newFile("base");
    await context.run(copyTo(path, `SELECT ${values.join(", ")} FROM ${table}`, rowGroupRows(summaryOf(source.file))));
    const { provenance: own = { input: null } } = relation;
    const places = `SELECT rowid AS place, ${provenanceSql(before.name, own, ROW)} AS provenance FROM ${table}`;
    const provenance = "path" in own ? await writeProvenance(context, places) : own;
    changes = { columns, base: { path, rows, columns: columns.length, provenance } };
  } else if (values.length + early.length > 0 || rows < (changes.base?.rows ?? rowsIn(spanOf(before, source)))) {
    changes = { ...changes, overlay: await writeOverlay(context, table, [...values, ...early]), early };
  }
  const bytes = relation.aligned ? bytesLeft(before, rows) : before.bytes;
  return { ...before, rows, bytes, signature: signatureAfter(columns, source), changes };
}
