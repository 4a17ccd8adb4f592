import { Field, Schema, type DataType, type Table } from "apache-arrow";
import { isIncomplete, unify } from "../../arrow-values.js";
import { readLocalParquet, restoreFooter } from "../../formats/parquet/index.js";
import type { ParquetSettings } from "../../plan/plan.js";
import { appendArrow, sqlTypesOf } from "../arrow/index.js";
import { typeNames } from "../duckdb/column-types.js";
import type { Database } from "../duckdb/database.js";
import { copyTo } from "../sql/parquet-sql.js";
import { placeholders } from "../sql/relation.js";

const sqlTypeOf = (type: DataType): string => sqlTypesOf(new Schema([new Field("", type)]))[0] ?? "";

/** Collects Arrow tables of one schema, in order, into a DuckDB table whose columns have positional names. */
export class ArrowCollector {
  readonly table: string;
  rows = 0;
  readonly #database: Database;
  #fields: readonly { readonly name: string; readonly type: DataType }[] | undefined;

  constructor(database: Database, table: string) {
    this.#database = database;
    this.table = table;
  }

  /** Unknown until a table has come. */
  get names(): string[] | undefined {
    return this.#fields?.map(({ name }) => name);
  }

  /** The names and types of the columns, as one text. */
  get types(): string {
    return JSON.stringify(this.#fields?.map(({ name, type }) => [name, sqlTypeOf(type)]));
  }

  /** The columns whose values have not shown their whole type. */
  get incomplete(): string[] {
    return (this.#fields ?? []).flatMap(({ name, type }) => (isIncomplete(type) ? name : []));
  }

  /** Makes the table one of exactly these columns and SQL types, even if nothing has come. Gives their names. */
  async castTo(declared: readonly (readonly [name: string, type: string])[]): Promise<string[]> {
    const names = declared.map(([name]) => name);
    const given = this.rows > 0 ? this.names : undefined;
    if (given && (given.length !== names.length || given.some((name) => !names.includes(name))))
      throw new Error(`It gave the columns ${given.join(", ")}, and its \`types\` has ${names.join(", ")}.`);
    const inferred = given ? await typeNames(this.#database, `FROM ${this.table}`) : [];
    const list: string[] = [];
    for (const [at, [name, type]] of declared.entries()) {
      const from = given?.indexOf(name) ?? -1;
      const cast = `CAST(${given ? `c${from}` : "NULL"} AS ${type})`;
      list.push(`${cast} AS c${at}`);
      // DuckDB would round a fraction, or drop a field, in silence.
      if (!given || !/INT|STRUCT/i.test(type) || /FLOAT|REAL|DECIMAL/i.test(type)) continue;
      const changed = `SELECT 1 FROM ${this.table} WHERE CAST(${cast} AS ${inferred[from] ?? ""}) IS DISTINCT FROM c${from} LIMIT 1`;
      if ((await this.#database.rows(changed)).length > 0)
        throw new Error(`It gave the column "${name}" a value that ${type} cannot hold.`);
    }
    const rows = given ? `FROM ${this.table}` : "LIMIT 0";
    await this.#database.run(`CREATE OR REPLACE TEMP TABLE ${this.table} AS SELECT ${list.join(", ")} ${rows}`);
    return names;
  }

  async add(table: Table): Promise<void> {
    if (table.numRows === 0 && (table.numCols === 0 || this.#fields)) return;
    const fields = table.schema.fields.map(({ name, type }) => ({ name, type: type as DataType }));
    const twice = fields.find(({ name }, at) => fields.findIndex((other) => other.name === name) < at);
    if (twice) throw new Error(`It gave two columns named "${twice.name}". Rename or drop one.`);
    const types = sqlTypesOf(table.schema);
    const create = (name: string): Promise<number> =>
      this.#database.run(
        `CREATE OR REPLACE TEMP TABLE ${name} (${types.map((type, at) => `c${at} ${type}`).join(", ")})`,
      );
    if (this.rows === 0) {
      await create(this.table);
      this.#fields = fields;
    }
    if (await this.#widen(fields)) appendArrow(this.#database, this.table, table);
    else {
      const batch = `${this.table}_batch`;
      await create(batch);
      appendArrow(this.#database, batch, table);
      await this.#database.run(`INSERT INTO ${this.table} FROM ${batch}; DROP TABLE ${batch}`);
    }
    this.rows += table.numRows;
  }

  /** Gives a column that has held only NULL the type that shows now. Says whether the types are then the table's. */
  async #widen(fields: readonly { name: string; type: DataType }[]): Promise<boolean> {
    const known = this.#fields ?? [];
    const listed = (all: typeof known): string => all.map(({ name }) => name).join(", ");
    if (known.length !== fields.length || known.some(({ name }, at) => name !== fields[at]?.name)) {
      throw new Error(
        `It gave the columns ${listed(known)}, and later ${listed(fields)}. Give the same for all of a file.`,
      );
    }
    const widened = [];
    let isSame = true;
    for (const [at, { name, type }] of fields.entries()) {
      const before = known[at]?.type ?? type;
      const common = unify(before, type, (a, b) => sqlTypeOf(a) === sqlTypeOf(b));
      if (!common)
        throw new Error(`It gave the column "${name}" as ${sqlTypeOf(before)}, and later as ${sqlTypeOf(type)}.`);
      if (sqlTypeOf(common) !== sqlTypeOf(before))
        await this.#database.run(`ALTER TABLE ${this.table} ALTER c${at} TYPE ${sqlTypeOf(common)}`);
      isSame &&= sqlTypeOf(common) === sqlTypeOf(type);
      widened.push({ name, type: common });
    }
    this.#fields = widened;
    return isSame;
  }
}

/** Writes an Arrow table, which must have a column, as a parquet file. */
export async function writeArrow(
  database: Database,
  table: Table,
  path: string,
  settings?: ParquetSettings,
): Promise<void> {
  const collector = new ArrowCollector(database, "dpk_written");
  try {
    await collector.add(table);
    const names = collector.names ?? [];
    await database.run(
      copyTo(path, `SELECT ${placeholders(names.length).join(", ")} FROM ${collector.table}`, 8192, settings),
    );
    await restoreFooter(
      path,
      await readLocalParquet(path),
      names.map((name) => ({ name })),
    );
  } finally {
    await database.run(`DROP TABLE IF EXISTS ${collector.table}`);
  }
}
