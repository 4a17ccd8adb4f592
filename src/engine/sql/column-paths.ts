// Finds the column that a name stands for: a real one, or a value inside a nested one, as in `metadata.url`.
import { InputError, InternalError } from "../../errors.js";
import { rootsOf } from "../../plan/text-column.js";
import { quoteName, quoteText } from "../../sql-text.js";
import { listNames, suggest } from "../../suggest.js";
import { itemsOf, missingColumn, type Item, type LiveColumn, type Shape } from "./relation.js";

const TEXT: Shape = { kind: "text" };

/** What a name stands for. */
export interface Found {
  /** The column that holds it. */
  readonly item: Item;
  /** The keys that lead to it in that column, each with the shape of what it is a key of. */
  readonly path: readonly { readonly key: string; readonly of: Shape }[];
  readonly value: string;
  /** Absent for a real column whose type was not asked for. */
  readonly shape: Shape | undefined;
}

/** Follows the rest of a name into what has been found so far. A field's own name may have a dot too. */
function descend(found: Found & { readonly shape: Shape }, rest: string): Found | undefined {
  const { item, path, value, shape } = found;
  const into = (key: string, inner: string, own: Shape) => ({
    item,
    path: [...path, { key, of: shape }],
    value: inner,
    shape: own,
  });
  if (shape.kind === "null") return into(rest, "CAST(NULL AS VARCHAR)", TEXT);
  if (shape.kind === "json") {
    const escaped = (key: string): string => `/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`;
    const pointers = new Set([escaped(rest), rest.split(".").map(escaped).join("")]);
    const texts = Array.from(pointers, (pointer) => `json_extract_string(${value}, ${quoteText(pointer)})`);
    return into(rest, `coalesce(${texts.join(", ")})`, TEXT);
  }
  const keys = [rest, ...rootsOf(rest)];
  const steps =
    shape.kind === "struct"
      ? keys.flatMap((key) => {
          const field = shape.fields.get(key);
          return field ? into(key, `struct_extract(${value}, ${quoteText(key)})`, field) : [];
        })
      : shape.kind === "map"
        ? [shape.value.kind === "text" || shape.value.kind === "scalar" ? rest : (keys.at(-1) ?? rest)].map((key) =>
            into(key, `map_extract_value(${value}, ${quoteText(key)})`, shape.value),
          )
        : [];
  for (const step of steps) {
    const { length } = step.path.at(-1)?.key ?? "";
    const deeper = length === rest.length ? step : descend(step, rest.slice(length + 1));
    if (deeper) return deeper;
  }
  return undefined;
}

/** A real column of that name wins. The columns that it may be a path into must have their shapes. */
export function findColumn(name: string, columns: readonly LiveColumn[]): Found | undefined {
  const items = itemsOf({ columns });
  for (const root of [name, ...rootsOf(name)]) {
    const item = items.find(({ column }) => column.name === root);
    if (!item) continue;
    const whole = { item, path: [], value: item.value, shape: item.column.shape };
    if (root === name) return whole;
    if (!whole.shape) throw new InternalError(`The type of the column "${root}" was not looked up.`);
    const found = descend({ ...whole, shape: whole.shape }, name.slice(root.length + 1));
    if (found) return found;
  }
  return undefined;
}

/** Says that there is no such column, or what its nearest root holds instead. */
export function notFound(name: string, columns: readonly LiveColumn[]): InputError {
  for (const root of rootsOf(name)) {
    const { shape } = findColumn(root, columns) ?? {};
    if (!shape) continue;
    if (shape.kind !== "struct") return new InputError(`it has no column "${name}", since "${root}" has no fields.`);
    const paths = Array.from(shape.fields.keys(), (key) => `${root}.${key}`);
    return new InputError(`it has no column "${name}".${suggest(name, paths)} In "${root}": ${listNames(paths)}.`);
  }
  return missingColumn(name, columns);
}

export function requireColumn(name: string, columns: readonly LiveColumn[]): Found {
  const found = findColumn(name, columns);
  if (!found) throw notFound(name, columns);
  return found;
}

/** SQL for the whole column, with another value at the end of a path into it, or with none there. Nothing, if no field is left. */
export function rebuilt(name: string, { item, path }: Found, replacement: string | undefined): string | undefined {
  const build = (value: string, depth: number): string | undefined => {
    const step = path[depth];
    if (!step) return replacement;
    const { key, of: shape } = step;
    const [text, isLast] = [quoteText(key), depth === path.length - 1];
    if (shape.kind === "null") return value;
    if (shape.kind === "struct") {
      const fields = [...shape.fields.keys()].flatMap((field) => {
        const old = `struct_extract(${value}, ${quoteText(field)})`;
        const now = field === key ? build(old, depth + 1) : old;
        return now === undefined ? [] : `${quoteName(field)} := ${now}`;
      });
      // Parquet has no struct without a field, so one goes with its last.
      return fields.length > 0
        ? `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`
        : undefined;
    }
    if (shape.kind === "map" && isLast && replacement === undefined)
      return `map_from_entries(list_filter(map_entries(${value}), lambda entry: entry.key <> ${text}))`;
    if (shape.kind === "map" && isLast && replacement !== undefined)
      return `CASE WHEN map_contains(${value}, ${text}) THEN map_concat(${value}, MAP {${text}: ${replacement}}) ELSE ${value} END`;
    if (shape.kind !== "json")
      throw new InputError(`"${name}" lies deep in a map, where it can be read but not changed. Copy it to a column.`);
    const patch = key
      .split(".")
      .reduceRight((inner, own) => `json_object(${quoteText(own)}, ${inner})`, replacement ?? "NULL");
    const isThere = `${descend({ item, path: [], value, shape }, key)?.value ?? "NULL"} IS NOT NULL`;
    return `CASE WHEN ${isThere} THEN json_merge_patch(${value}, ${patch}) ELSE ${value} END`;
  };
  return build(item.value, 0);
}
