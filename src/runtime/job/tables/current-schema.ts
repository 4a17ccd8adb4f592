import { fragmentOf, sql } from "../../../authoring/sql.js";
import { UsageError } from "../../../errors.js";
import type { RowStep } from "../../../plan/step.js";
import { REWRITE } from "./snapshot.js";
import type { Table } from "./tables.js";

export interface SchemaChanges {
  /** Those that some file lacks, or has under a former name. */
  readonly columns: RowStep["columns"];
  /** Some file has a column under a name that the table no longer has. */
  readonly hasOldColumns: boolean;
}

/** Compares a table's columns with those that its files store. */
export function currentSchema(table: Table, stored: readonly (readonly string[])[]): SchemaChanges {
  const refuse = (cause: string): never => {
    throw new UsageError(`${table.title} cannot be read: ${cause}. ${REWRITE}`);
  };
  const old = new Set(stored.flat());
  for (const { name } of table.columns) old.delete(name);
  const unexplained = new Set(old);
  const columns = table.columns.flatMap(({ name, type, isPartition, formerNames = [], hasDefault }) => {
    const aliases = [...old].filter((own) => formerNames.includes(own) || own.toLowerCase() === name.toLowerCase());
    for (const alias of aliases) unexplained.delete(alias);
    if (isPartition || stored.every((names) => names.includes(name))) return [];
    const spellings = [name, ...aliases];
    if (hasDefault && !stored.every((names) => spellings.some((own) => names.includes(own))))
      refuse(`some of its files lack the column "${name}", whose value is only in its metadata`);
    const values = spellings.map((own) => sql`CAST(${sql.column(own, { optional: true })} AS ${sql.raw(type)})`);
    return { name, inPlace: true, value: fragmentOf(sql`coalesce(${sql.join(values)})`) };
  });
  const unknown = [...unexplained].find((name) => table.droppedNames?.includes(name) === false);
  if (unknown !== undefined) refuse(`some of its files have a column "${unknown}" that none of its schemas has`);
  return { columns, hasOldColumns: old.size > 0 };
}
