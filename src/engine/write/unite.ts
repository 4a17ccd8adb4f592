// Makes one file of tables whose columns may differ. They are matched by name, and no value changes its meaning.
import { defined, rethrowBug } from "../../errors.js";
import { canShareFooter, readLocalParquet, type ParquetFile } from "../../formats/parquet/index.js";
import { partitionOfFile, totalRows, type SourceFile, type WrittenFile } from "../../plan/partition.js";
import { LINE } from "../../survey.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { withUnit } from "../source/scan-unit.js";
import { describeWritten } from "../source/source.js";
import { readFiles } from "../sql/parquet-sql.js";
import { HELPER, itemsOf, placeholders, selectList, type Item } from "../sql/relation.js";
import { writeOutput, type Segment } from "./output.js";

/** The files that have the same columns. */
interface Schema {
  readonly columns: ParquetFile["columns"];
  readonly paths: string[];
  /** DuckDB's, by column. */
  readonly types: readonly string[];
}

/** A column as the files of one schema have it. */
interface Variant {
  readonly column: ParquetFile["columns"][number];
  readonly type: string;
  /** To follow FROM, with the values as `value`. */
  readonly scan: string;
}

/** A column of the one file. Without a type, all the files have it alike, and it keeps its exact type. */
interface United {
  readonly name: string;
  readonly type?: string;
}

const isNested = (type: string): boolean => /\]$|^(STRUCT|MAP)\(/.test(type);

const converted = (value: string, from: string, to: string): string =>
  `CAST(${to === "JSON" || (to === "VARCHAR" && isNested(from)) ? `to_json(${value})` : value} AS ${to})`;

function variantsOf(name: string, schemas: readonly Schema[]): Variant[] {
  return schemas.flatMap(({ columns, paths, types }) => {
    const at = columns.findIndex((column) => column.name === name);
    const scan = `(SELECT c${at} AS value FROM ${readFiles(paths, false)} t(${placeholders(columns.length).join(", ")}))`;
    return at < 0 ? [] : { column: defined(columns[at]), type: defined(types[at]), scan };
  });
}

/** The type that DuckDB gives them all, if there is one and every value comes back from it as it was. */
async function commonType({ database }: TaskContext, variants: readonly Variant[]): Promise<string | undefined> {
  const types = [...new Set(variants.map(({ type }) => type))];
  if (types.length === 1) return types[0];
  // DuckDB would make numbers of booleans, and read a string as JSON.
  if (types.includes("BOOLEAN") || types.includes("JSON")) return undefined;
  try {
    const [common] = await typeNames(
      database,
      `SELECT coalesce(${types.map((type) => `CAST(NULL AS ${type})`).join(", ")})`,
    );
    for (const { type, scan } of variants.filter((variant) => variant.type !== common)) {
      const back = `CAST(CAST(value AS ${defined(common)}) AS ${type})`;
      if ((await database.rows(`SELECT 1 FROM ${scan} WHERE ${back} IS DISTINCT FROM value LIMIT 1`)).length > 0)
        return undefined;
    }
    return common?.includes("HUGEINT") ? undefined : common;
  } catch (error) {
    // They have no common type, or a value does not fit it.
    rethrowBug(error);
    if (!/^(Binder|Conversion|Mismatch Type) Error/.test((error as Error).message)) throw error;
    return undefined;
  }
}

async function unitedColumn(context: TaskContext, name: string, schemas: readonly Schema[]): Promise<United> {
  const all = variantsOf(name, schemas);
  const first = defined(all[0]);
  const isAlike = all.every(({ column }) => column.signature === first.column.signature);
  if (isAlike && all.length === schemas.length) return { name };
  // A column of nothing but NULL may have any type.
  const variants: Variant[] = [];
  for (const variant of all)
    if ((await context.database.rows(`SELECT 1 FROM ${variant.scan} WHERE value IS NOT NULL LIMIT 1`)).length > 0)
      variants.push(variant);
  const types = [...new Set(variants.map(({ type }) => type))];
  const common = await commonType(context, variants.length > 0 ? variants : [first]);
  const type = common ?? (types.includes("JSON") ? "JSON" : "VARCHAR");
  const say = (notice: string): void => (name.startsWith(HELPER) ? undefined : context.emit({ notice }));
  if (types.length > 1)
    say(`The files differ in the type of "${name}" (${types.join("; ")}). In the one file it is ${common ?? "text"}.`);
  if (variants.some(({ column }) => column.fidelity !== "exact"))
    say(`The column "${name}" is not alike in all files, so it becomes DuckDB's ${type}, which may hold less.`);
  if (new Set(variants.map(({ column }) => column.classLabels)).size > 1)
    say(
      `The files differ in the class labels of "${name}", so one number there now stands for several classes. Give them the same labels first, or write each kind alone.`,
    );
  return { name, type };
}

/** Whether every row has its JSON line. That is all that is written of it, so the other columns need no common type. */
async function hasAllLines({ plan, database }: TaskContext, schemas: readonly Schema[]): Promise<boolean> {
  const variants = plan.lines ? variantsOf(LINE, schemas) : [];
  for (const { scan } of variants) if ((await database.count(`${scan} WHERE value IS NULL`)) > 0) return false;
  return variants.length === schemas.length;
}

/** Encodes a file's rows anew, with the columns of the one file. */
function rewritten(
  context: TaskContext,
  file: WrittenFile,
  { types }: Schema,
  united: readonly United[],
): Promise<WrittenFile> {
  const { rows, bytes, signature } = file;
  const layout = { signature, rowGroups: 0, heavyColumns: [] };
  const partition = partitionOfFile(file, "", { rows, bytes, layout });
  return withUnit(context, [partition], { need: "all", withRawColumns: true }, ({ relation: own, source }) => {
    const stored = itemsOf(own);
    const items = united.map(({ name, type }): Item => {
      const at = stored.findIndex(({ column }) => column.name === name);
      if (type === undefined) return defined(stored[at]);
      const [from, value = "NULL"] = [types[at] ?? type, stored[at]?.value];
      return { column: { name }, value: from === type ? `CAST(${value} AS ${type})` : converted(value, from, type) };
    });
    const sql = (): string => `SELECT ${selectList(items)} FROM (${own.sql(false)})`;
    const relation = { ...own, columns: items.map(({ column }) => column), sql };
    return writeOutput(context, [{ kind: "query", relation, source, mostRows: rows }], rows);
  });
}

/** The files are in the work folder. If they are all alike, their row groups are copied. */
export async function unite(context: TaskContext, sources: readonly SourceFile[]): Promise<WrittenFile> {
  const schemas = new Map<string, Schema>();
  const files: WrittenFile[] = [];
  let [first, isAlike] = [undefined as ParquetFile | undefined, true];
  for (const { location } of sources) {
    const [footer, file] = [await readLocalParquet(location), await describeWritten(location)];
    isAlike &&= first === undefined || canShareFooter(first, footer);
    first ??= footer;
    files.push(file);
    if (!schemas.has(file.signature)) schemas.set(file.signature, { columns: footer.columns, paths: [], types: [] });
    schemas.get(file.signature)?.paths.push(location);
  }
  if (isAlike)
    return writeOutput(
      context,
      files.map((file) => ({ kind: "file", file })),
      totalRows(files),
    );

  for (const [signature, schema] of schemas)
    schemas.set(signature, {
      ...schema,
      types: await typeNames(context.database, `FROM ${readFiles(schema.paths.slice(0, 1))}`),
    });
  const all = [...schemas.values()];
  const united: United[] = [];
  const names = (await hasAllLines(context, all))
    ? [LINE]
    : all.flatMap(({ columns }) => columns.map((column) => column.name));
  for (const name of new Set(names)) united.push(await unitedColumn(context, name, all));
  async function* segments(): AsyncIterable<Segment> {
    for (const file of files) {
      yield { kind: "file", file: await rewritten(context, file, defined(schemas.get(file.signature)), united) };
      context.emit({ rows: 0 });
      await context.dropTables();
    }
  }
  return writeOutput(context, segments(), totalRows(files));
}
