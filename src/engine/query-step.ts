import { InputError } from "../errors.js";
import type { ParquetFile } from "../formats/parquet/index.js";
import type { StepCounts } from "../plan/counts.js";
import type { QueryStep } from "../plan/step.js";
import { sqlTokens } from "../sql-text.js";
import { resultColumns, typeNames } from "./column-types.js";
import { fill, stageAsInput, type Whereabouts } from "./expressions.js";
import { placeholders, refsOf, ROW, sqlNamesOf, type LiveColumn, type Relation } from "./relation.js";
import type { Source } from "./source.js";
import type { Workbench } from "./workbench.js";

/** A query in brackets, without the semicolons and comments at its end. */
export function subquery(query: string): string {
  const pieces = sqlTokens(query);
  const last = pieces.findLastIndex(({ kind, text }) => kind !== "comment" && /[^\s;]/.test(text));
  const text = pieces
    .slice(0, last + 1)
    .map((piece) => piece.text)
    .join("");
  return `(${text.replace(/(?<![\s;])[\s;]+$/, "")})`;
}

/**
 * The columns of a step that replaces the rows. One with the name and the DuckDB type of an input column gets that
 * column's exact type back, such as its time zone, where its values allow it.
 */
export function inheritTypes(
  bench: Workbench,
  step: string,
  names: readonly string[],
  types: readonly string[],
  input: readonly { column: LiveColumn; name: string | undefined; type: string | undefined }[],
  file: ParquetFile | undefined,
): LiveColumn[] {
  return names.map((name, at) => {
    const { column, type } = input.find((candidate) => candidate.name === name) ?? {};
    const typed = file?.columns[column?.origin ?? -1];
    if (!column || !typed || type !== types[at]) return { name: column?.name ?? name };
    if (typed.passage === "exact") return { name: column.name, origin: column.origin, isLoose: true };
    bench.emit({
      notice: `The column "${column.name}" becomes DuckDB's ${type ?? ""} in ${step}, which may hold less.`,
    });
    return { name: column.name };
  });
}

/** The columns of a query over the view `input`. */
export async function queryColumns(
  bench: Workbench,
  step: string,
  query: string,
  input: readonly LiveColumn[],
  file: ParquetFile | undefined,
): Promise<LiveColumn[]> {
  const names = (await resultColumns(bench.database, query)).map(({ name }) => name);
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice !== undefined) throw new InputError(`${step} gives two columns named "${twice}". Rename or exclude one.`);
  const [inputNames, inputTypes] = [sqlNamesOf(input), await typeNames(bench.database, "FROM input")];
  const before = input.map((column, at) => ({ column, name: inputNames[at], type: inputTypes[at] }));
  return inheritTypes(bench, step, names, await typeNames(bench.database, `FROM ${query}`), before, file);
}

/** A relation over a table whose columns have positional names. */
export function tableRelation(table: string, columns: readonly LiveColumn[]): Relation {
  const list = refsOf(columns).map((ref, at) => `c${at} AS ${ref}`);
  return {
    columns,
    sql: () => `SELECT ${list.join(", ")}, rowid AS ${ROW} FROM ${table}`,
    aligned: false,
    intact: false,
  };
}

export async function applyQueryStep(
  bench: Workbench,
  step: QueryStep,
  input: Relation,
  file: Whereabouts & { source: Source },
  counts: StepCounts,
): Promise<Relation> {
  await stageAsInput(bench, input);
  const started = performance.now();
  const query = subquery(fill(step.query, input, file));
  const columns = await queryColumns(bench, step.name, query, input.columns, file.source.file);
  const table = bench.newTable();
  await bench.run(`CREATE TEMP TABLE ${table} AS FROM ${query} t(${placeholders(columns.length).join(", ")})`);
  const [sizes] = await bench.database.rows<Pick<StepCounts, "rowsIn" | "rowsOut">>(
    `SELECT (SELECT count(*) FROM input) AS "rowsIn", (SELECT count(*) FROM ${table}) AS "rowsOut"`,
  );
  Object.assign(counts, sizes, { seconds: (performance.now() - started) / 1000 });
  return tableRelation(table, columns);
}
