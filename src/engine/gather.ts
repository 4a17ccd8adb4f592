import { readdirSync } from "node:fs";
import { aboutFile, UsageError } from "../errors.js";
import { stepAt } from "../plan/plan.js";
import type { Task, TaskResult, WrittenFile } from "../plan/task.js";
import { quoteName, quoteText } from "../sql-text.js";
import { typeNames } from "./column-types.js";
import { fill } from "./expressions.js";
import { columnsOf } from "./open-relation.js";
import { queryColumns, subquery } from "./query-step.js";
import { placeholders, refsOf, requireColumns } from "./relation.js";
import { checkUnchanged, readFiles, withSource } from "./source.js";
import { stepError } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";
import { finishFile, parquetOptions, rowGroupRows, writable } from "./write.js";

const PART_BYTES = 256 << 20;

/** Runs a query over all of a dataset's files at once, in one DuckDB that spills to disk. It gives at least one file. */
export async function gather(
  bench: Workbench,
  { step: index, partitions }: Task<"gather">,
): Promise<TaskResult<"gather">> {
  const step = stepAt(bench.plan, index, "gather");
  const [first] = partitions;
  if (!first) return { written: [] };
  const isUniform = partitions.every(({ signature }) => signature === first.signature);
  const scan = readFiles(partitions.map(({ source }) => source.location));

  return withSource(first.source, async (source) => {
    let input = columnsOf(first, source);
    try {
      // Files of different schemas are joined by column name, under the names that DuckDB gives.
      await bench.run(
        `CREATE OR REPLACE TEMP VIEW input AS FROM ${scan}${isUniform ? ` t(${refsOf(input).join(", ")})` : ""}`,
      );
      if (!isUniform) input = await bench.database.rows("SELECT column_name AS name FROM (DESCRIBE input)");
      for (const { name, files } of step.others)
        await bench.run(`CREATE OR REPLACE TEMP VIEW ${quoteName(name)} AS FROM ${readFiles(files)}`);
      requireColumns(step.requires, input);

      const query = subquery(fill(step.query, { columns: input }, { name: "", firstRow: 0 }));
      const columns = await queryColumns(bench, step.name, query, input, source);
      const types = await typeNames(bench.database, `FROM ${query}`);
      const names = placeholders(columns.length);
      const list = names.map((name, at) => `${writable(name, types[at])} AS ${name}`).join(", ");
      const folder = bench.newFile("parts");
      const options = `${parquetOptions(rowGroupRows(first))}, FILE_SIZE_BYTES ${PART_BYTES}, FILENAME_PATTERN '{i}', FILE_EXTENSION 'part'`;
      const limit = step.limit === undefined ? "" : ` LIMIT ${step.limit}`;
      await bench.run(
        `COPY (SELECT ${list} FROM ${query} t(${names.join(", ")})${limit}) TO ${quoteText(folder)} (${options})`,
      );
      for (const partition of partitions) await checkUnchanged(partition.source);

      const written: WrittenFile[] = [];
      for (const part of readdirSync(folder).sort((a, b) => parseInt(a) - parseInt(b))) {
        written.push(await finishFile(bench, `${folder}/${part}`, source.file, columns));
      }
      return { written };
    } catch (error) {
      throw new UsageError(aboutFile("The dataset", stepError(step, error, input).message));
    }
  });
}
