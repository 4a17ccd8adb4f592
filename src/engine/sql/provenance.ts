// Which input file and row a row came from, as the SQL struct {file, row, output}. Only an index fills `output`.
import type { Partition, Provenance } from "../../plan/partition.js";
import { quoteText } from "../../sql-text.js";
import { indexOf, rowOf } from "./address.js";
import { readFiles } from "./parquet-sql.js";

export function provenanceStruct(file: string, row: string, output = "NULL"): string {
  return `{file: CAST(${file} AS VARCHAR), "row": CAST(${row} AS BIGINT), output: CAST(${output} AS VARCHAR)}`;
}

/** The one input of a file's rows, if that is known. */
export function inputOf(name: string, provenance: Provenance | undefined): string | null {
  return provenance ? ("input" in provenance ? provenance.input : null) : name;
}

/**
 * SQL for the provenance of the row with this address in a scan unit. It may reorder the query's rows. `current` is
 * the provenance of the first member's rows by now: a step may have replaced them, if it is the only member.
 */
export function provenanceSql(members: readonly Partition[], current: Provenance | undefined, address: string): string {
  if (current && "path" in current)
    return `(SELECT provenance FROM ${readFiles([current.path])} l WHERE l.place = ${address})`;
  const inputs = members.map(({ name, provenance }, at) => inputOf(name, at === 0 ? current : provenance));
  const names = inputs.map((input) => (input === null ? "NULL" : quoteText(input)));
  const file = names.length > 1 ? `[${names.join(", ")}][${indexOf(address)} + 1]` : names.join();
  return provenanceStruct(file, current ? "NULL" : rowOf(address));
}
