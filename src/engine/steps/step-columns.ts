// Looks up the columns that a step names, before its SQL is put together.
import duckdb from "@duckdb/node-bindings";
import { defined, InputError } from "../../errors.js";
import type { Step } from "../../plan/step.js";
import { nameAmong, rootsOf, type TextColumn } from "../../plan/text-column.js";
import type { TaskContext } from "../context/task-context.js";
import { fieldsOf, resultColumns } from "../duckdb/column-types.js";
import type { Database } from "../duckdb/database.js";
import type { ScanUnit } from "../source/scan-unit.js";
import { findColumn, notFound, requireColumn, type Found } from "../sql/column-paths.js";
import { readFiles } from "../sql/parquet-sql.js";
import { placeholders, type LiveColumn, type Relation, type Shape } from "../sql/relation.js";

const { Type } = duckdb;

function shapeOf(type: duckdb.LogicalType): Shape {
  const id = duckdb.get_type_id(type);
  if (duckdb.logical_type_get_alias(type) === "JSON") return { kind: "json" };
  switch (id) {
    case Type.VARCHAR:
    case Type.BLOB:
    case Type.ENUM:
      return { kind: "text" };
    case Type.SQLNULL:
      return { kind: "null" };
    case Type.STRUCT:
      return { kind: "struct", fields: new Map(fieldsOf(type).map((field) => [field.name, shapeOf(field.type)])) };
    case Type.MAP:
      return { kind: "map", value: shapeOf(duckdb.map_type_value_type(type)) };
    case Type.LIST:
      return { kind: "list", item: shapeOf(duckdb.list_type_child_type(type)) };
    case Type.ARRAY:
      return { kind: "list", item: shapeOf(duckdb.array_type_child_type(type)) };
    default:
      return { kind: "scalar", type: Type[id] };
  }
}

type Rows = Pick<Relation, "columns" | "sql">;

/** The rows with the shapes of these columns, and of any that these paths lead into. */
export async function withShapes<Own extends Rows>(
  database: Database,
  rows: Own,
  paths: readonly string[],
  names: readonly string[] = [],
): Promise<Own> {
  const open = paths.filter((path) => !rows.columns.some(({ name }) => name === path));
  const wanted = new Set([...names, ...open.flatMap(rootsOf)]);
  const lacking = rows.columns.filter(({ name, shape }) => wanted.has(name) && !shape);
  if (lacking.length === 0) return rows;
  const list = lacking.map(({ name }) => requireColumn(name, rows.columns).value);
  const types = await resultColumns(database, `SELECT ${list.join(", ")} FROM (${rows.sql(false)})`);
  const shaped = (column: LiveColumn): LiveColumn =>
    lacking.includes(column) ? { ...column, shape: shapeOf(defined(types[lacking.indexOf(column)]).type) } : column;
  return { ...rows, columns: rows.columns.map(shaped) };
}

/** What a column of this shape holds, for a message. */
export function holdings(shape: Shape): string {
  if (shape.kind === "list") return `lists of ${holdings(shape.item)}`;
  if (shape.kind === "struct") return `records (${[...shape.fields.keys()].slice(0, 8).join(", ")})`;
  return shape.kind === "scalar" ? `${shape.type} values` : shape.kind === "map" ? "maps" : "texts";
}

const isText = ({ kind }: Shape): boolean => kind === "text" || kind === "json" || kind === "null";

/** Writers give a column of nothing but NULL any type, so its values decide. DuckDB's own choice is INTEGER. */
async function isAllNull({ item, path }: Found, shape: Shape, unit: ScanUnit | undefined): Promise<boolean> {
  if (shape.kind !== "scalar") return false;
  const { stored, origin } = item.column;
  if (!unit || unit.source.records || path.length > 0 || stored === undefined || stored !== origin)
    return shape.type === "INTEGER";
  const { location, file } = unit.source;
  const scan = `${readFiles([location])} t(${placeholders(file.columns.length).join(", ")})`;
  return (await unit.context.database.rows(`SELECT 1 FROM ${scan} WHERE c${stored} IS NOT NULL LIMIT 1`)).length === 0;
}

/** What is wrong with a column as a step's text, if anything. */
async function misfit({ accepts }: TextColumn, found: Found, unit: ScanUnit | undefined): Promise<string | undefined> {
  const shape = defined(found.shape);
  const isList = accepts === "lists" && shape.kind === "list" && isText(shape.item);
  return isText(shape) || isList || (await isAllNull(found, shape, unit)) ? undefined : holdings(shape);
}

/** The name that a step's own name for a column stands for among these columns. Only that of the text may differ. */
export function nameFor({ text }: Step, name: string, columns: readonly LiveColumn[]): string {
  return name === text?.name ? nameAmong(text, columns) : name;
}

/**
 * Gives the rows what is needed to follow the paths that a step names, and checks that they have its columns. Where
 * the step binds early, it also says which column is the text, and checks its type.
 */
export async function withStepColumns<Own extends Rows>(
  context: TaskContext,
  index: number,
  given: Own,
  unit?: ScanUnit,
): Promise<Own> {
  const [step, traits] = [defined(context.plan.steps[index]), defined(context.plan.traits[index])];
  // A query over the dataset has no dry run.
  const text = step.kind === "gather" || bindsEarly(context, index) ? step.text : undefined;
  const name = text && nameAmong(text, given.columns);
  const typed = name === undefined || text?.accepts === "any" ? [] : [name];
  const rows = await withShapes(context.database, given, [...traits.paths, ...(traits.keys?.paths ?? [])], typed);
  if (text && name !== undefined) {
    const found = findColumn(name, rows.columns);
    if (!found) {
      const { message } = notFound(name, rows.columns);
      throw new InputError(text.orElse === undefined ? message : `${message} Name the text with --text-column.`);
    }
    if (name !== text.name)
      context.emit({ notice: `The text is taken from "${name}" where there is no column "${text.name}".` });
    const held = typed.length > 0 ? await misfit(text, found, unit) : undefined;
    if (held !== undefined && text.accepts !== "printed")
      throw new InputError(
        `its column "${name}" holds ${held}, and ${step.name} needs text. Name another column, or make a text of it in an earlier step.`,
      );
    if (held !== undefined)
      context.emit({
        notice: `The column "${name}" holds ${held}, not text. ${step.name} reads each value as SQL prints it, with any keys and quotes.`,
      });
  }
  for (const required of step.requires) requireColumn(nameFor(step, required, rows.columns), rows.columns);
  return rows;
}

/** Whether a step's columns and SQL are checked before it runs. A dry run does that, but may not get past an Arrow step. */
export function bindsEarly({ isDryRun, plan }: TaskContext, index: number): boolean {
  return isDryRun || plan.steps.slice(0, index).some(({ kind }) => kind === "arrow");
}
