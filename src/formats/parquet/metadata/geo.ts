import { isObject, own, parseObject, type Rewriter } from "./column-change.js";
import { valueOf, type Entry } from "./entries.js";

/** The key of GeoParquet's metadata. */
export const GEO = "geo";

export function geometryColumns(entries: readonly Entry[]): Set<string> {
  const columns = parseObject(valueOf(entries, GEO))?.columns;
  return new Set(isObject(columns) ? Object.keys(columns) : []);
}

export const rewriteGeo: Rewriter = (geo, { columns, sameColumns }) => {
  const described = geo.columns;
  if (sameColumns || !isObject(described)) return geo;
  const kept = columns.flatMap(({ name, formerName }) => {
    const details = own(described, formerName);
    return isObject(details) ? { name, formerName, details } : [];
  });
  const primary = kept.find(({ formerName }) => formerName === geo.primary_column) ?? kept[0];
  if (!primary) return undefined;

  // A covering names another column, which holds each geometry's bounding box.
  const unchanged = new Set<unknown>(
    columns.filter(({ name, formerName }) => name === formerName).map(({ name }) => name),
  );
  const holds = (covering: unknown): boolean =>
    isObject(covering) &&
    isObject(covering.bbox) &&
    Object.values(covering.bbox).every((path) => Array.isArray(path) && unchanged.has(path[0]));
  const entries = kept.map(
    ({ name, details }) => [name, holds(details.covering) ? details : { ...details, covering: undefined }] as const,
  );
  return { ...geo, primary_column: primary.name, columns: Object.fromEntries(entries) };
};
