// Ends a stage without writing its text. What the stage computed goes to a small work file, so that no step runs twice,
// and the stored columns stay where they are.
import { defined } from "../../errors.js";
import { rowsIn, type Column, type Overlay } from "../../plan/partition.js";
import { exchangeAt, tracksRows } from "../../plan/rounds.js";
import { checkRows, noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { keyFragments } from "../../plan/step.js";
import { KEY_GROUP_ROWS } from "../../plan/tasks.js";
import { quoteName } from "../../sql-text.js";
import { typeNames } from "../duckdb/column-types.js";
import { readyFor } from "../source/materialise.js";
import type { ScanUnit } from "../source/scan-unit.js";
import { signatureOf, summaryOf } from "../source/source.js";
import { addressOf, indexOf, integers, rowOf } from "../sql/address.js";
import { fill, probesOf, sortIf } from "../sql/expressions.js";
import { copyTo, rowGroupRows } from "../sql/parquet-sql.js";
import { provenanceSql } from "../sql/provenance.js";
import { HELPER, itemsOf, ROW, type Relation } from "../sql/relation.js";
import { writeProvenance } from "../write/encode.js";
import type { EarlyAnswer } from "./early-conditions.js";

/** What is evaluated into the table. */
interface Wanted {
  /** False for a stage without steps, whose computed columns are in an overlay already. */
  readonly withColumns: boolean;
  /** The step whose keys are wanted. */
  readonly keysOf?: number | undefined;
  readonly early?: readonly EarlyAnswer[];
}

/** A stage's result in a table: the computed columns under positional names, the row numbers `n`, keys and answers. */
export interface Computed {
  readonly table: string;
  readonly relation: Relation;
  /** For each member, with its rows as `rowsIn` and the time that its keys took. */
  readonly statistics: readonly StepStatistics[];
}

export async function materialiseComputed(unit: ScanUnit, input: Relation, wanted: Wanted): Promise<Computed> {
  const [{ context }, { withColumns, keysOf, early = [] }] = [unit, wanted];
  const { plan } = context;
  const relation = keysOf === undefined ? input : await readyFor(context, input, defined(plan.traits[keysOf]?.keys));
  const keys = (keysOf === undefined ? [] : keyFragments(exchangeAt(plan, keysOf))).map(
    (key) => `(${fill(key, relation, unit)})`,
  );
  const values = [
    ...itemsOf(relation).flatMap(({ column, value }, at) =>
      withColumns && column.stored === undefined ? { name: `c${at}`, value } : [],
    ),
    ...keys.map((value, at) => ({ name: `k${at}`, value })),
    ...early.map(({ ref, value }) => ({ name: ref, value })),
  ];
  // The short names come only in the outer query, where they cannot hide a column that the user's SQL means.
  const inner = [...values.map(({ name, value }) => `${value} AS ${HELPER}${name}`), ROW].join(", ");
  const outer = [...values.map(({ name }) => `${HELPER}${name} AS ${name}`), `${ROW} AS n`].join(", ");
  const statistics = unit.members.map(noStatistics);
  const call = context.meters.add({
    step: plan.steps[keysOf ?? -1]?.name,
    statistics,
    probes: probesOf(unit, relation, keys),
  });
  const table = context.newTable();
  await context.runMetered((sorted) => {
    const rows = `SELECT ${inner} FROM (${relation.sql(sorted)}) input_table${sortIf(sorted)}`;
    return `CREATE TEMP TABLE ${table} AS SELECT ${outer}, ${call} AS ${HELPER}seen FROM (${rows})`;
  });
  return { table, relation, statistics };
}

/** A query for the rows of the table `keys`. */
export function keyQuery({ context: { plan }, members }: ScanUnit, step: number, computed: Computed): string {
  const { table, relation } = computed;
  const exchange = exchangeAt(plan, step);
  const list = ["key", ...exchange.values.map(({ name }) => name)].map((name, at) => `k${at} AS ${quoteName(name)}`);
  if (tracksRows(plan, exchange))
    list.push(`${provenanceSql(members, relation.provenance, "computed.n")} AS provenance`);
  const index = `${integers(members.map((member) => member.index))}[${indexOf("n")} + 1]`;
  return `SELECT ${addressOf(index, relation.aligned ? rowOf("n") : "rowid")} AS address, ${list.join(", ")} FROM ${table} computed`;
}

/** Parquet has no 128-bit integer, and DuckDB would round one to a double. */
function storable(value: string, type: string): string {
  return type.includes("HUGEINT")
    ? `CAST(${value} AS ${type.replace(/\bU?HUGEINT\b/g, "VARCHAR")}) AS ${value}`
    : value;
}

/** A relation's columns as a later stage or task finds them. `types` are those of the computed ones, in order. */
export function savedColumns({ columns, aligned }: Relation, types: readonly string[] = []): Column[] {
  let computed = 0;
  return columns.map(({ name, origin, isNullable, key, line, stored, type }, at) => ({
    ...{ name, origin, isNullable, key, line },
    stored: aligned ? stored : at,
    type: stored === undefined ? types[computed++] : type,
  }));
}

/** Writes what a table has of a unit, and gives each member's overlay. A stage that another follows gives `answers`, the further columns to keep. */
export async function saveOverlays(unit: ScanUnit, result: Computed, answers?: string[]): Promise<Overlay[]> {
  const [{ context }, { table, relation, statistics }] = [unit, result];
  const computed = relation.columns.flatMap(({ stored }, at) => (stored === undefined ? `c${at}` : []));
  const types =
    computed.length > 0 ? await typeNames(context.database, `SELECT ${computed.join(", ")} FROM ${table}`) : [];
  const columns = savedColumns(relation, types);
  const values = [...computed.map((name, at) => storable(name, defined(types[at]))), ...(answers ?? [])];
  const rows = statistics.reduce((sum, { rowsIn: kept }) => sum + kept, 0);
  const save = async (role: string, list: readonly string[], groupRows: number): Promise<string> => {
    const path = context.newFile(role);
    checkRows(
      `in a stage's ${role}`,
      rows,
      await context.run(copyTo(path, `SELECT ${list.join(", ")} FROM ${table}`, groupRows)),
    );
    return path;
  };
  if (!relation.aligned) {
    const path = await save("base", values, rowGroupRows(summaryOf(unit.source.file)));
    const { provenance: own = { input: null } } = relation;
    const places = `SELECT rowid AS place, ${provenanceSql(unit.members, own, "n")} AS provenance FROM ${table}`;
    const provenance = "path" in own ? await writeProvenance(context, places) : own;
    return [{ columns, base: { path, rows, columns: columns.length, provenance } }];
  }
  // The outputs of whole files that have lost no row are written from the table, within this task.
  const isReadLater = answers !== undefined || unit.members[0]?.span !== undefined;
  const isNeeded = (values.length > 0 && isReadLater) || rows < unit.spans.reduce((sum, span) => sum + rowsIn(span), 0);
  const path = isNeeded ? await save("overlay", ["n", ...values], KEY_GROUP_ROWS) : undefined;
  return unit.members.map(({ overlay }, member) => ({
    columns,
    base: overlay?.base,
    file: path === undefined ? undefined : { path, member, answers: answers ?? [] },
  }));
}

/** The signature of a unit's columns once they are those of an overlay. */
export function signatureAfter({ source: { file } }: ScanUnit, overlay: Overlay | undefined): string {
  const typed = ({ name, origin = -1, type = "" }: Column): { name: string; signature: string } => ({
    name,
    signature: file.columns[origin]?.signature ?? type,
  });
  return signatureOf(overlay?.columns.map(typed) ?? file.columns);
}
