// What becomes of a file after a row step that has `encode` or `folders`.
import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import type { EncodedFile } from "../../authoring/code-parts.js";
import { InputError, messageOf } from "../../errors.js";
import { isBelow } from "../../plan/names.js";
import type { InputFile } from "../../plan/partition.js";
import { noStatistics } from "../../plan/statistics.js";
import type { RowStep } from "../../plan/step.js";
import type { MadeFile } from "../../plan/tasks.js";
import { quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { openRelation } from "../source/open-relation.js";
import { summaryOf, withSource, type Source } from "../source/source.js";
import { fill } from "../sql/expressions.js";
import { readFiles } from "../sql/parquet-sql.js";
import { placeholders, type Relation } from "../sql/relation.js";
import { rewrite } from "../write/encode.js";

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
    throw error instanceof InputError ? error : new InputError(`${step.name} failed: ${messageOf(error)}`);
  } finally {
    await tables.return(undefined);
  }
  return made;
}

async function intoFolders(context: TaskContext, step: RowStep, column: string, file: InputFile, source: Source) {
  const partition = { index: 0, name: file.name, source: file, fingerprint: "", ...summaryOf(source.file) };
  const all = await openRelation(context, partition, source, { carry: true });
  if (!source.file.columns.some(({ name }) => name === column)) {
    context.emit({
      notice: `A step over the whole dataset has merged the folders of ${step.name}, and without the column "${column}" they stay merged. Keep that column, or put ${step.name} later.`,
    });
    return [{ name: file.name, file: await rewrite(context, all, source) }];
  }
  const value = `CAST(${fill([{ hole: "column", name: column, optional: false }], all, { ...file, firstRow: 0 })} AS VARCHAR)`;
  const folders = await context.database.rows<{ name: string | null; size: number }>(
    `SELECT ${value} AS name, count(*) AS size FROM (${all.sql(false)}) GROUP BY ALL ORDER BY ALL`,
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
    const sql = (): string => `FROM (${all.sql(false)}) WHERE ${value} = ${quoteText(name)}`;
    const own: Relation = { ...all, sql, intact: false };
    const written = await rewrite(context, own, source, size);
    if (written.rows !== size) throw new Error(`${size} rows were to be written, and ${written.rows} were.`);
    made.push({ name: `${name}/${file.name}`, file: written });
  }
  return made;
}

export function layOut(context: TaskContext, step: RowStep, file: InputFile): Promise<MadeFile[]> {
  const { layout } = step;
  return withSource(context, file, "all", (source) =>
    typeof layout === "object"
      ? intoFolders(context, step, layout.foldersBy, file, source)
      : encode(context, step, file, source),
  );
}
