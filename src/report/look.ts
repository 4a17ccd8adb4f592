// The report reads data through ordinary jobs, so every store and format works, on all cores.
import { defineTransform } from "../authoring/define-transform.js";
import { sql, type Sql } from "../authoring/sql.js";
import { jobStepOf } from "../authoring/step.js";
import { collectJob } from "../runtime/driver/collect-job.js";
import type { RunOptions } from "../runtime/job/runtime.js";
import type { Picker, Selection } from "../runtime/job/selection.js";

export interface Place {
  readonly folder: string;
  readonly selection: Selection;
  readonly options: RunOptions;
  /** SQL for a row's text. */
  readonly text: Sql;
}

const MOST_FILES = 48;

export function textIn(column: string | undefined): Sql {
  const texts = (column === undefined ? ["contents", "text"] : [column]).map((name) => {
    const value = sql.column(name, { optional: true });
    return sql`CASE WHEN typeof(${value}) = 'VARCHAR' THEN CAST(${value} AS VARCHAR) END`;
  });
  return sql`coalesce(${sql.join(texts, ", ")})`;
}

/** Files at even distances, of about this many bytes in all. */
export function spread<File extends { readonly size: number }>(files: readonly File[], bytes: number): readonly File[] {
  const total = files.reduce((sum, { size }) => sum + size, 0);
  const count = Math.min(files.length, MOST_FILES, Math.max(1, Math.floor((files.length * bytes) / total)));
  return Array.from({ length: count }, (_, at) => files[Math.floor(((at + 0.5) * files.length) / count)] as File);
}

/** Runs a query on each picked file, and perhaps another on all of their results. */
export function look<Row>(place: Place, pick: Picker, ofEach: Sql, ofAll?: Sql): Promise<Row[]> {
  const step = (query: Sql, scope: "file" | "dataset") =>
    jobStepOf(defineTransform({ name: "report", summary: "Look at the data.", query: () => query, scope })());
  const steps = [step(ofEach, "file"), ...(ofAll ? [step(ofAll, "dataset")] : [])];
  return collectJob({ input: place.folder, selection: place.selection, steps, pick }, place.options, async (files) => {
    const found: Row[] = [];
    for await (const { names, rows } of files.rows())
      for (const row of rows) found.push(Object.fromEntries(names.map((name, at) => [name, row[at]])) as Row);
    return found;
  });
}
