// Each task of an exchange sees a share of the keys. A query that sums up all the rows that it sees is therefore right
// on a small input, which has one share, and wrong on a large one. Such a query is refused in the dry run.
import { InputError } from "../../errors.js";
import type { Fragment } from "../../plan/fragment.js";
import { KEYS } from "../../plan/rounds.js";
import type { Exchange } from "../../plan/step.js";
import { quoteText } from "../../sql-text.js";
import type { Database } from "../duckdb/database.js";

/** A node of DuckDB's syntax tree. */
type Node = Readonly<Record<string, unknown>>;

const AGGREGATE =
  /^(count(_star|_?if)?|sum|f?avg|mean|min|max|median|mode|mad|product|first|last|any_value|list|array_agg|string_agg|histogram|entropy|(arg_?(min|max)|m(in|ax)_by|bool_(and|or)|bit_(and|or|xor))|(approx_|quantile|stddev|var_|variance|reservoir_)\w*)$/;
const REMEDY =
  "but a task sees only a share of the keys, so the result would depend on the input's size. " +
  'Partition or group it by key. To see all rows at once, use a constant key, or a query with the scope "dataset"';

/** The nodes below a value, without those of the queries nested in it if `isShallow`. */
function nodesIn(value: unknown, isShallow = false): Node[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.values(value).flatMap((child: unknown) => {
    if (typeof child !== "object" || child === null || (isShallow && "modifiers" in child)) return [];
    return [child as Node, ...nodesIn(child, isShallow)];
  });
}

const isEmpty = (list: unknown): boolean => Array.isArray(list) && list.length === 0;
const isColumn = (node: unknown): boolean => (node as Node | undefined)?.class === "COLUMN_REF";

function readsAny(value: unknown, tables: ReadonlySet<string>): boolean {
  return nodesIn(value).some(
    ({ type, table_name: name }) => type === "BASE_TABLE" && tables.has(String(name).toLowerCase()),
  );
}

/** What one query, without those nested in it, does over all its rows. */
function overAllRows(query: Node, isNested: boolean, mayNumberRows: boolean): string | undefined {
  const isEquality = ({ type, left, right }: Node): boolean =>
    (type === "COMPARE_EQUAL" || type === "COMPARE_NOT_DISTINCT_FROM") && isColumn(left) && isColumn(right);
  // A correlated subquery, as with WHERE other.key = keys.key, sees the rows of one key.
  if (isNested && nodesIn([query.where_clause], true).some(isEquality)) return undefined;
  const own = nodesIn(query, true);
  const isNumbering = ({ type, orders }: Node): boolean => type === "WINDOW_ROW_NUMBER" && isEmpty(orders);
  if (own.some((node) => node.class === "WINDOW" && isEmpty(node.partitions) && !(mayNumberRows && isNumbering(node))))
    return "a window without PARTITION BY";
  const isZero = ({ limit }: Node): boolean => nodesIn([limit]).some(({ value }) => value === 0);
  if (own.some((node) => /^LIMIT_/.test(String(node.type)) && !isZero(node))) return "a LIMIT";
  const isUngrouped = isEmpty(query.group_expressions) && query.aggregate_handling !== "FORCE_AGGREGATES";
  const isAggregate = (node: Node): boolean => node.class === "FUNCTION" && AGGREGATE.test(String(node.function_name));
  return isUngrouped && own.some(isAggregate) ? "an aggregate without GROUP BY" : undefined;
}

/** With one key for all rows there is one share, whatever the input's size. */
export function isConstant(key: Fragment): boolean {
  const literals = /'(?:[^']|'')*'|\b(?:true|false|null)\b|::\w+|[\d\s().-]/gi;
  return key.every((token) => typeof token === "string" && token.replace(literals, "") === "");
}

/** A round may number the rows of its share, with `row_number() OVER ()`, for a join within the same query. */
export async function checkShareable(
  database: Database,
  query: string,
  { rounds = [] }: Exchange,
  isRound: boolean,
): Promise<void> {
  const [parsed] = await database.rows<{ tree: unknown }>(`SELECT json_serialize_sql(${quoteText(query)}) AS tree`);
  const nodes = nodesIn(parsed?.tree);
  // A WITH clause that reads a share is one too. Each is a node with its name as `key`.
  const shares = new Set([KEYS, ...rounds.map(({ name }) => name)]);
  for (const { key, value } of nodes)
    if (typeof key === "string" && readsAny(value, shares)) shares.add(key.toLowerCase());
  const queries = nodes.filter((node) => "modifiers" in node);
  const found = queries
    .map((node, at) => readsAny([node.from_table, node.left, node.right], shares) && overAllRows(node, at > 0, isRound))
    .find((what) => typeof what === "string");
  if (found !== undefined) throw new InputError(`it has ${found}, ${REMEDY}`);
}
