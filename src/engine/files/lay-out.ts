// What becomes of a file after a row step that has `encode` or `folders`.
import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import type { EncodedFile } from "../../authoring/code-parts.js";
import { defined, InputError } from "../../errors.js";
import { isBelow } from "../../plan/names.js";
import { partitionOfFile, type InputFile, type WrittenFile } from "../../plan/partition.js";
import { noStatistics } from "../../plan/statistics.js";
import type { RowStep } from "../../plan/step.js";
import type { MadeFile } from "../../plan/tasks.js";
import { quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { inspect } from "../inspect/inspect.js";
import { withUnit, type ScanUnit } from "../source/scan-unit.js";
import { withSource, type Source } from "../source/source.js";
import { readFiles } from "../sql/parquet-sql.js";
import { itemsOf, missingColumn, placeholders, type Statement } from "../sql/relation.js";
import { stepFailure } from "../sql/sql-errors.js";
import { writeOutput } from "../write/output.js";

const MOST_FOLDERS = 1000;

async function encode(context: TaskContext, step: RowStep, file: InputFile, source: Source): Promise<MadeFile[]> {
  const { ARROW_BATCH, readArrow } = await import("../arrow/index.js");
  const code = context.codeOf(step);
  const names = source.file.columns.map(({ name }) => name);
  const query = `FROM ${readFiles([source.location])} t(${placeholders(names.length).join(", ")})`;
  const tables = readArrow(context.database, query, { names, ...ARROW_BATCH });
  const call = await code.callFor(file.name, noStatistics());
  const made: MadeFile[] = [];
  try {
    for await (const result of code.results(
      () => code.definition.encode?.(tables, call),
      (value) => "path" in value,
    )) {
      const { path: name, bytes } = result as EncodedFile;
      if (!isBelow(name)) throw new Error(`The path ${JSON.stringify(name)} is not below the output folder.`);
      const location = context.newFile("output");
      await writeFile(location, bytes, { signal: context.signal });
      made.push({ name, file: { location, size: statSync(location).size, version: "" } });
    }
  } catch (error) {
    throw stepFailure(step, error);
  } finally {
    await tables.return(undefined);
  }
  return made;
}

async function intoFolders(
  context: TaskContext,
  step: RowStep,
  column: string,
  file: InputFile,
  { relation, source }: ScanUnit,
): Promise<MadeFile[]> {
  const write = (sql: Statement, rows: number): Promise<WrittenFile> =>
    writeOutput(context, [{ kind: "query", relation: { ...relation, sql }, source, mostRows: rows }], rows);
  const ref = itemsOf(relation).find((item) => item.column.name === column)?.value;
  if (ref === undefined) {
    if (!context.plan.steps.slice(context.plan.steps.indexOf(step)).some(({ kind }) => kind === "gather"))
      throw missingColumn(column, relation.columns);
    const merged = `A step over the whole dataset has merged the folders of ${step.name}, and without the column "${column}" they stay merged.`;
    context.emit({ notice: `${merged} Keep that column, or put ${step.name} later.` });
    return [{ name: file.name, file: await write(relation.sql, source.file.rows) }];
  }
  const [all, value] = [relation.sql(false), `CAST(${ref} AS VARCHAR)`];
  const folders = await context.database.rows<{ name: string | null; size: number }>(
    `SELECT ${value} AS name, count(*) AS size FROM (${all}) GROUP BY ALL ORDER BY ALL`,
  );
  if (folders.length > MOST_FOLDERS)
    throw new InputError(
      `${step.name} would put its rows into more than ${MOST_FOLDERS} folders. Choose a column with fewer values.`,
    );
  const made: MadeFile[] = [];
  for (const { name, size } of folders) {
    if (name === null || !isBelow(name))
      throw new InputError(
        `${step.name} cannot name a folder ${JSON.stringify(name)}, as the column "${column}" asks.`,
      );
    made.push({
      name: `${name}/${file.name}`,
      file: await write(() => `FROM (${all}) WHERE ${value} = ${quoteText(name)}`, size),
    });
  }
  return made;
}

export async function layOut(context: TaskContext, step: RowStep, file: InputFile): Promise<MadeFile[]> {
  const { layout } = step;
  if (typeof layout !== "object")
    return withSource(context, file, "all", (source) => encode(context, step, file, source));
  const partition = partitionOfFile(file, file.name, defined((await inspect(context, file)).table));
  return withUnit(context, [partition], { need: "all", withRawColumns: true }, (unit) =>
    intoFolders(context, step, layout.foldersBy, file, unit),
  );
}
