// Which input file and row a row came from, as the SQL struct {file, row, output}. Only an index fills `output`.
import type { Partition, Provenance } from "../../plan/partition.js";
import { quoteText } from "../../sql-text.js";
import { readFiles } from "./parquet-sql.js";

export function provenanceStruct(file: string, row: string, output = "NULL"): string {
  return `{file: CAST(${file} AS VARCHAR), "row": CAST(${row} AS BIGINT), output: CAST(${output} AS VARCHAR)}`;
}

export function provenanceOf({ changes, provenance }: Partition): Provenance | undefined {
  return changes?.base?.provenance ?? provenance;
}

/** The one input of a file's rows, if that is known. */
export function inputOf(name: string, provenance: Provenance | undefined): string | null {
  return provenance ? ("input" in provenance ? provenance.input : null) : name;
}

export function inputText(name: string, provenance: Provenance | undefined): string {
  const input = inputOf(name, provenance);
  return input === null ? "NULL" : quoteText(input);
}

/** SQL for the provenance of the row whose number is `row`. It may reorder the query's rows. */
export function provenanceSql(name: string, provenance: Provenance | undefined, row: string): string {
  if (provenance && "path" in provenance)
    return `(SELECT provenance FROM ${readFiles([provenance.path])} l WHERE l.place = ${row})`;
  return provenanceStruct(inputText(name, provenance), provenance ? "NULL" : row);
}
