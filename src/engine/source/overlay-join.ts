// SQL for what earlier stages know of a unit's rows: which are alive, their computed columns, and their verdicts.
import { spanOf, type Partition, type RowRange, type Span } from "../../plan/partition.js";
import { MOST_MEMBERS } from "../../plan/strategy.js";
import { quoteName } from "../../sql-text.js";
import { addressOf, firstAddress, indexOf, integers, isWithinSpan, rowOf } from "../sql/address.js";
import { readFiles } from "../sql/parquet-sql.js";
import { verdictRef } from "../sql/relation.js";

export interface Verdicts {
  readonly files: readonly string[];
  /** The columns to read. */
  readonly names: readonly string[];
}

/** To follow FROM: one member's rows of an overlay, or of a table like one, with `n` as their numbers in its file. */
export function memberRows(table: string, member: number, span: Span): string {
  return `(SELECT * REPLACE (${rowOf("n")} AS n) FROM ${table} WHERE ${isWithinSpan("n", span, member)})`;
}

/** To follow FROM: the numbers `n` of a row range in the scanned file, which still has the rows that have gone. */
export function rowNumbersOf({ partition, from, rows }: RowRange): string {
  const [file, span] = [partition.overlay?.file, spanOf(partition)];
  if (!file) return `(FROM range(${span[0] + from}, ${span[0] + from + rows}) t(n))`;
  return `(SELECT n FROM ${memberRows(readFiles([file.path]), file.member, span)} LIMIT ${rows} OFFSET ${from})`;
}

/** A query with one row for each scanned row of a unit, in order, so that it can join the scan by position. */
export function overlayJoin(members: readonly Partition[], spans: readonly Span[], verdicts: Verdicts): string {
  const bounds: Span = [Math.min(...spans.map(([from]) => from)), Math.max(...spans.map(([, to]) => to))];
  const within = (address: string, indexes: readonly number[]): string =>
    isWithinSpan(address, bounds, Math.min(...indexes), Math.max(...indexes));
  /** A stored address as one in this unit. `keys` has the value of `key` for each member. */
  const inUnit = (address: string, key: string, keys: readonly number[]): string =>
    addressOf(`list_position(${integers(keys)}, ${key}) - 1`, rowOf(address));

  const ranges = spans.map(
    ([from, to], at) => `[${firstAddress(at) + BigInt(from)}, ${firstAddress(at) + BigInt(to)}]`,
  );
  let from = `(SELECT unnest(range(r[1], r[2])) AS n FROM unnest(CAST('[${ranges.join()}]' AS BIGINT[][])) t(r)) r`;
  if (spans.length === 1) from = `range(${bounds.join(", ")}) r(n)`;
  const files = members.flatMap(({ overlay }) => overlay?.file ?? []);
  const selected = ["r.n", files.length > 0 ? "o.* EXCLUDE (n), o.n IS NOT NULL AS alive" : "true AS alive"];
  if (files.length > 0) {
    const paths = [...new Set(files.map(({ path }) => path))];
    const keys = files.map(({ path, member }) => paths.indexOf(path) * MOST_MEMBERS + member);
    const n = inUnit("n", `CAST(file_index AS BIGINT) * ${MOST_MEMBERS} + ${indexOf("n")}`, keys);
    const rows = `FROM ${readFiles(paths, false)} WHERE ${within(
      "n",
      files.map(({ member }) => member),
    )}`;
    from += ` LEFT JOIN (SELECT *, ${n} AS own ${rows}) o ON o.own = r.n`;
  }
  if (verdicts.names.length > 0) {
    const indexes = members.map(({ index }) => index);
    selected.push(...verdicts.names.map((name) => `v.${quoteName(name)} AS ${verdictRef(name)}`));
    const rows = `FROM ${readFiles(verdicts.files)} WHERE ${within("address", indexes)}`;
    from += ` LEFT JOIN (${rows}) v ON ${inUnit("v.address", indexOf("v.address"), indexes)} = r.n`;
  }
  return `(SELECT ${selected.join(", ")} FROM ${from} ORDER BY r.n)`;
}
