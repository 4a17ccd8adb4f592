import duckdb from "@duckdb/node-bindings";
import { InputError } from "../../errors.js";
import { readPickledDigests } from "../../formats/pickle.js";
import { aboutResource } from "../../formats/resource.js";
import type { SourceFile } from "../../plan/partition.js";
import type { KeyFile, Task, TaskResult } from "../../plan/tasks.js";
import { quoteText } from "../../sql-text.js";
import { below } from "../../storage/store.js";
import type { TaskContext } from "../context/task-context.js";
import { withSource } from "../source/source.js";
import { readFiles } from "../sql/parquet-sql.js";
import { provenanceStruct } from "../sql/provenance.js";
import { failureOf } from "../sql/sql-errors.js";
import { writeKeys } from "./keys.js";

const NO_ADDRESS = "CAST(NULL AS BIGINT) AS address";

async function fromPickle(context: TaskContext, file: SourceFile): Promise<KeyFile> {
  const table = context.newTable();
  await context.run(`CREATE TEMP TABLE ${table} (block VARCHAR)`);
  const source = await context.stores.open(file);
  try {
    for await (const digests of readPickledDigests(source)) {
      const appender = duckdb.appender_create(context.database.connection, null, table);
      duckdb.append_varchar(appender, digests.join());
      duckdb.appender_end_row(appender);
      duckdb.appender_close_sync(appender);
    }
  } finally {
    await source.close();
  }
  const from = provenanceStruct(quoteText(file.location), "NULL", "''");
  const keys = `SELECT ${NO_ADDRESS}, unhex(unnest(string_split(block, ','))) AS key, ${from} AS provenance FROM ${table}`;
  return writeKeys(context, "round", keys);
}

function fromIndex(
  context: TaskContext,
  { file, rows, replaced }: Task<"loadIndex">,
): Promise<TaskResult<"loadIndex">> {
  return withSource(context, file, "all", async (source) => {
    if (source.file.rows !== rows)
      throw new InputError(`it has ${source.file.rows} keys and should have ${rows ?? 0}. Save the index again.`);
    const keys = `SELECT ${NO_ADDRESS}, * FROM ${readFiles([source.location])}`;
    if (!replaced) return writeKeys(context, "round", keys);
    const inputs = quoteText(JSON.stringify(replaced.names.map((name) => below(replaced.input, name))));
    const isInput = `provenance.file IN (SELECT unnest(CAST(CAST(${inputs} AS JSON) AS VARCHAR[])))`;
    const isReplaced = `provenance.output = ${quoteText(replaced.output)} AND ${isInput}`;
    const left = await writeKeys(context, "round", `${keys} WHERE (${isReplaced}) IS NOT true`);
    return { ...left, ofInputs: await context.database.count(`${readFiles([left.path])} WHERE ${isInput}`) };
  });
}

/** An index's keys join the job's own, without an address. They are sorted anew, since DuckDB's hash may have changed. */
export function loadIndex(context: TaskContext, task: Task<"loadIndex">): Promise<TaskResult<"loadIndex">> {
  return aboutResource(task.file, () =>
    (task.rows === undefined ? fromPickle(context, task.file) : fromIndex(context, task)).catch((error: unknown) => {
      throw new InputError(failureOf(error).replace(/\.$/, ""));
    }),
  );
}
