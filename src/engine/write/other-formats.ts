import { statSync } from "node:fs";
import type { Table } from "apache-arrow";
import { encoderOf } from "../../formats/registry.js";
import type { SourceFile } from "../../plan/partition.js";
import { checkRows } from "../../plan/statistics.js";
import type { OutputSettings } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { withSource } from "../source/source.js";
import { readFiles } from "../sql/parquet-sql.js";
import { placeholders } from "../sql/relation.js";

const BATCH = { batchBytes: 16 << 20, batchRows: 65_536 };

/** Writes a finished parquet file's rows in the job's output format. */
export function encodeFile(context: TaskContext, output: OutputSettings, parquet: SourceFile): Promise<SourceFile> {
  const { database } = context;
  return withSource(context, parquet, "all", async ({ location, file }) => {
    const { encode, compression } = await encoderOf(output.format);
    const names = file.columns.map(({ name }) => name);
    const rows = `${readFiles([location])} AS encoded(${placeholders(names.length).join(", ")})`;
    const types = await typeNames(database, `FROM ${rows}`);
    for (const { name, fidelity } of file.columns) {
      if (fidelity === "raw")
        context.emit({
          notice: `The column "${name}" is written as DuckDB's nearest type, which may round its values.`,
        });
    }
    async function* tables(): AsyncIterable<Table> {
      yield* (await import("../arrow/index.js")).readArrow(database, `FROM ${rows}`, { names, ...BATCH });
    }
    // Zoned times would otherwise be spelt as this machine's clock shows them.
    const isZoned = types.some((type) => type.includes("WITH TIME ZONE"));
    const target = context.newFile("output");
    if (isZoned) await context.run("SET TimeZone = 'UTC'");
    const written = await encode({
      rows,
      columns: names.map((name, at) => ({ name, type: types[at] ?? "" })),
      target,
      compression,
      escapesFormulas: output.escapeFormulas,
      run: (statement) => context.run(statement),
      tables,
    }).finally(() => (isZoned ? database.run("RESET TimeZone") : undefined));
    checkRows(`in a ${output.format} file`, file.rows, written);
    return { location: target, size: statSync(target).size, version: "" };
  });
}
