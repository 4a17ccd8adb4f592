import duckdb from "@duckdb/node-bindings";
import { InputError } from "../errors.js";
import { readPickledDigests } from "../formats/pickle.js";
import { aboutResource } from "../formats/resource.js";
import type { SourceFile } from "../plan/partition.js";
import type { KeyFile, Task, TaskResult } from "../plan/task.js";
import { quoteText } from "../sql-text.js";
import { below } from "../storage/store.js";
import { writeKeys } from "./exchange.js";
import { provenance } from "./provenance.js";
import { readFiles, withSource } from "./source.js";
import { failureOf } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";

const NO_ADDRESS = "CAST(NULL AS BIGINT) AS address";

async function fromPickle(bench: Workbench, file: SourceFile): Promise<KeyFile> {
  const table = bench.newTable();
  await bench.run(`CREATE TEMP TABLE ${table} (block VARCHAR)`);
  const source = await bench.stores.open(file);
  try {
    for await (const digests of readPickledDigests(source)) {
      const appender = duckdb.appender_create(bench.database.connection, null, table);
      duckdb.append_varchar(appender, digests.join());
      duckdb.appender_end_row(appender);
      duckdb.appender_close_sync(appender);
    }
  } finally {
    await source.close();
  }
  const from = provenance(quoteText(file.location), "NULL", "''");
  const keys = `SELECT ${NO_ADDRESS}, unhex(unnest(string_split(block, ','))) AS key, ${from} AS provenance FROM ${table}`;
  return writeKeys(bench, "round", keys);
}

function fromIndex(bench: Workbench, { file, rows, replaced }: Task<"recall">): Promise<TaskResult<"recall">> {
  return withSource(bench, file, "all", async (source) => {
    if (source.file.rows !== rows)
      throw new InputError(`it has ${source.file.rows} keys and should have ${rows ?? 0}. Save the index again.`);
    const keys = `SELECT ${NO_ADDRESS}, * FROM ${readFiles([source.location])}`;
    if (!replaced) return writeKeys(bench, "round", keys);
    const inputs = quoteText(JSON.stringify(replaced.names.map((name) => below(replaced.input, name))));
    const isInput = `provenance.file IN (SELECT unnest(CAST(CAST(${inputs} AS JSON) AS VARCHAR[])))`;
    const isReplaced = `provenance.output = ${quoteText(replaced.output)} AND ${isInput}`;
    const left = await writeKeys(bench, "round", `${keys} WHERE (${isReplaced}) IS NOT true`);
    const [own] = await bench.database.rows<{ ofInputs: number }>(
      `SELECT count(*) AS "ofInputs" FROM ${readFiles([left.path])} WHERE ${isInput}`,
    );
    return { ...left, ...own };
  });
}

/** An index's keys join the job's own, without an address. They are sorted anew, since DuckDB's hash may have changed. */
export function recall(bench: Workbench, task: Task<"recall">): Promise<TaskResult<"recall">> {
  return aboutResource(task.file, () =>
    (task.rows === undefined ? fromPickle(bench, task.file) : fromIndex(bench, task)).catch((error: unknown) => {
      throw new InputError(failureOf(error).replace(/\.$/, ""));
    }),
  );
}
