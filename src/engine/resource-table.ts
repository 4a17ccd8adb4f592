import { rename } from "node:fs/promises";
import duckdb from "@duckdb/node-bindings";
import { InputError, UsageError } from "../errors.js";
import { formatOf } from "../formats/registry.js";
import { resourceFiles, withResourceFile } from "../formats/resource.js";
import { readLines } from "../formats/text/lines.js";
import type { PlannedResource } from "../plan/step.js";
import { inspect } from "./inspect.js";
import { readFiles } from "./source.js";
import { localUnion } from "./union-scan.js";
import type { Workbench } from "./workbench.js";
import { copyTo } from "./write.js";

/** Creates a table of a resource: of its parquet and JSON Lines if it has any, and else of its lines, as `line`. */
async function loadTable(bench: Workbench, table: string, path: string): Promise<void> {
  const { files } = await resourceFiles(path);
  const tables = files.filter(({ name }) => formatOf(name));
  const [some] = tables;
  if (some) {
    // A README or metadata.json may lie beside tables, but a list would be lost.
    const list = files.find(({ name }) => /\.(txt|[ct]sv)(\.gz)?$/i.test(name));
    if (list)
      throw new UsageError(
        `The resource ${path} has tables, such as ${some.name}, and also ${list.name}. Keep to one kind.`,
      );
    const paths: string[] = [];
    for (const file of tables) {
      const { signature, source } = await withResourceFile(file.location, () => inspect(bench, { ...file, index: 0 }));
      if (signature !== "") paths.push(source.location);
    }
    if (paths.length === 0) throw new UsageError(`The resource ${path} is empty, so its columns are not known.`);
    await bench.database.run(`CREATE OR REPLACE TEMP TABLE ${table} AS FROM ${(await localUnion(paths)).scan}`);
    return;
  }
  await bench.database.run(`CREATE OR REPLACE TEMP TABLE ${table} (line VARCHAR)`);
  for (const { name, location } of files) {
    await withResourceFile(location, async (source) => {
      if (/\.[ct]sv(\.gz)?$/i.test(name))
        throw new InputError("it is not read as a table. Give parquet, JSON Lines or plain lines.");
      for await (const lines of readLines(source)) {
        const appender = duckdb.appender_create(bench.database.connection, null, table);
        for (const line of lines) {
          duckdb.append_varchar(appender, line);
          duckdb.appender_end_row(appender);
        }
        duckdb.appender_close_sync(appender);
      }
    });
  }
}

/** Loads a table once for the job, into a file of the work folder. */
export async function shareTable(bench: Workbench, { table, path }: PlannedResource): Promise<void> {
  const [loaded, file] = [bench.newTable(), bench.newFile("resource")];
  await loadTable(bench, loaded, path);
  await bench.run(copyTo(file, `FROM ${loaded}`));
  await rename(file, bench.sharedFile(table));
}

/** Makes a resource's table known to this worker's SQL. */
export async function installTable(bench: Workbench, { table, path, scope }: PlannedResource): Promise<void> {
  if (scope === "worker") await loadTable(bench, table, path);
  else await bench.database.run(`CREATE OR REPLACE TEMP VIEW ${table} AS FROM ${readFiles([bench.sharedFile(table)])}`);
}
