import type { Table } from "apache-arrow";

/** The table with a column added last, in place of any of that name. */
export async function addColumn(table: Table, name: string, values: Iterable<unknown>): Promise<Table> {
  const { tableOfColumns } = await import("../arrow-values.js");
  const others = table.schema.fields.flatMap((field, at) =>
    field.name === name ? [] : [[field.name, table.getChildAt(at)] as const],
  );
  return tableOfColumns([...others, [name, values]], "double");
}
