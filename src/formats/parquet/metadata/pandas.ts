import { isObject, type JsonObject, type Rewriter } from "./column-change.js";

/** pandas infers the type of a column that has no entry, so computed columns get none. */
export const rewritePandas: Rewriter = (pandas, { columns, sameColumns, sameRows }) => {
  if (!Array.isArray(pandas.columns) || !Array.isArray(pandas.index_columns)) return undefined;
  // An index is the name of a stored column, or a range that is as long as the source.
  const indexes = (pandas.index_columns as unknown[]).flatMap((index) => {
    if (typeof index !== "string") return sameRows ? [index] : [];
    return columns.find(({ formerName }) => formerName === index)?.name ?? [];
  });
  if (sameColumns) return { ...pandas, index_columns: indexes };

  const described = new Map(
    pandas.columns.filter(isObject).map((column) => [column.field_name ?? column.name, column]),
  );
  const kept = columns.flatMap(({ name, formerName }) => {
    const column = formerName === undefined ? undefined : described.get(formerName);
    if (!column) return [];
    return name === formerName ? column : { ...column, name, field_name: name };
  });
  // Labels that were numbers or tuples are parsed back from the names, which fails on any new name.
  const hasNewNames = columns.some(({ name, formerName }) => name !== formerName);
  const labels = hasNewNames && !hasTextLabels(pandas) ? { column_indexes: [] } : {};
  return { ...pandas, index_columns: indexes, columns: kept, ...labels };
};

function hasTextLabels({ column_indexes: levels }: JsonObject): boolean {
  return Array.isArray(levels) && levels.length === 1 && isObject(levels[0]) && levels[0].pandas_type === "unicode";
}
