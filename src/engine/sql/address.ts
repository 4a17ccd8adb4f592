// An address is a 64-bit number whose low bits are a row's number in its file. Its high bits hold an index: that of the
// partition in the dataset, or that of the member in a scan unit. Either way, addresses rise in the order of the rows.
import type { Span } from "../../plan/partition.js";

const ROW_BITS = 36n;

export function firstAddress(index: number): bigint {
  return BigInt(index) << ROW_BITS;
}

/** SQL for the two parts of an address, and for the address that has them. */
export const indexOf = (address: string): string => `(${address} >> ${ROW_BITS})`;
export const rowOf = (address: string): string => `(${address} & ${firstAddress(1) - 1n})`;
export const addressOf = (index: string, row: string): string =>
  `(CAST(${index} AS BIGINT) * ${firstAddress(1)} + ${row})`;

export const PARTITION_OF_ADDRESS = indexOf("address");
export const ROW_OF_ADDRESS = rowOf("address");

/** SQL for a list of integers. It is one string, since DuckDB is slow to parse a long list of literals. */
export const integers = (list: readonly (number | bigint)[]): string => `CAST('[${list.join()}]' AS BIGINT[])`;

/** SQL for whether an address is in a span of the rows of `index`, or of a later index up to `last`. */
export function isWithinSpan(address: string, [from, to]: Span, index: number, last = index): string {
  return `${address} >= ${firstAddress(index) + BigInt(from)} AND ${address} < ${firstAddress(last) + BigInt(to)}`;
}
