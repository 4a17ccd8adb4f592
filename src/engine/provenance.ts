// Which input file and row a row came from, as the SQL struct {file, row, output}. Only an index fills `output`.
import type { Lineage, Partition } from "../plan/partition.js";
import { quoteText } from "../sql-text.js";
import { readFiles } from "./source.js";
import type { Workbench } from "./workbench.js";
import { copyTo } from "./write.js";

export function provenance(file: string, row: string, output = "NULL"): string {
  return `{file: CAST(${file} AS VARCHAR), "row": CAST(${row} AS BIGINT), output: CAST(${output} AS VARCHAR)}`;
}

export function lineageOf({ changes, lineage }: Partition): Lineage | undefined {
  return changes?.base?.lineage ?? lineage;
}

/** The one input of a file's rows, if that is known. */
export function inputOf(name: string, lineage: Lineage | undefined): string | null {
  return lineage ? ("input" in lineage ? lineage.input : null) : name;
}

export function inputText(name: string, lineage: Lineage | undefined): string {
  const input = inputOf(name, lineage);
  return input === null ? "NULL" : quoteText(input);
}

/** SQL for the provenance of the row whose number is `row`. It may reorder the query's rows. */
export function provenanceOf(name: string, lineage: Lineage | undefined, row: string): string {
  if (lineage && "path" in lineage)
    return `(SELECT provenance FROM ${readFiles([lineage.path])} l WHERE l.place = ${row})`;
  return provenance(inputText(name, lineage), lineage ? "NULL" : row);
}

/** Stores a query that gives each row's `place` in its new file, and its `provenance`. */
export async function writeLineage(bench: Workbench, query: string): Promise<Lineage> {
  const path = bench.newFile("lineage");
  await bench.run(copyTo(path, query));
  return { path };
}
