import type { Slice, Task, TaskResult, WrittenFile } from "../plan/task.js";
import type { ParquetFile } from "../formats/parquet/index.js";
import { bytesOf } from "../plan/pieces.js";
import { openRelation, withProgress } from "./open-relation.js";
import type { LiveColumn } from "./relation.js";
import { readFiles, withSource } from "./source.js";
import { failureOf } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";
import { copyTo, finishFile, outputList, rowGroupRows } from "./write.js";

/** Where a slice lies in the scanned file, which still holds the rows that earlier steps removed. */
async function rangeOf(bench: Workbench, { partition, from, rows }: Slice): Promise<[number, number] | undefined> {
  const overlay = partition.changes?.overlay;
  if (rows === partition.rows) return undefined;
  if (overlay === undefined) return [from, from + rows];
  const ends = await bench.database.rows<{ n: number }>(
    `SELECT n FROM ${readFiles([overlay])} WHERE file_row_number IN (${from}, ${from + rows - 1}) ORDER BY n`,
  );
  return [ends[0]?.n ?? 0, (ends.at(-1)?.n ?? -1) + 1];
}

/** Appends a slice to the table, which the first one creates. */
async function stageSlice(
  bench: Workbench,
  slice: Slice,
  table: string,
  isFirst: boolean,
): Promise<{ file: ParquetFile; columns: readonly LiveColumn[] }> {
  return withSource(bench, slice.partition.source, "columns", async (source) => {
    const opened = await openRelation(bench, slice.partition, source, {
      range: await rangeOf(bench, slice),
      carry: true,
    });
    const list = (await outputList(bench, opened)).join(", ");
    const relation = withProgress(bench, opened);
    const head = isFirst ? `CREATE TEMP TABLE ${table} AS` : `INSERT INTO ${table}`;
    await bench.runMetered((sorted) => `${head} SELECT ${list} FROM (${relation.sql(sorted)})`);
    return { file: source.file, columns: relation.columns };
  });
}

/** Writes neighbouring pieces. Their rows pass through a table, which costs little and reads each input once. */
export async function writePieces(
  bench: Workbench,
  { slices, pieces }: Task<"regroup">,
): Promise<TaskResult<"regroup">> {
  const table = bench.newTable();
  const staged: (Awaited<ReturnType<typeof stageSlice>> & { end: number })[] = [];
  for (const slice of slices) {
    try {
      const end = (staged.at(-1)?.end ?? 0) + slice.rows;
      const typing = await stageSlice(bench, slice, table, staged.length === 0);
      const [count] = await bench.database.rows<{ n: number }>(`SELECT count(*) AS n FROM ${table}`);
      if (count?.n !== end)
        throw new Error(`${end} rows were expected and ${count?.n ?? 0} came. The file may be damaged.`);
      staged.push({ ...typing, end });
    } catch (error) {
      return { index: slice.partition.index, failure: failureOf(error) };
    }
  }

  const groupRows = rowGroupRows({
    rows: staged.at(-1)?.end ?? 0,
    bytes: slices.reduce((sum, slice) => sum + bytesOf(slice), 0),
  });
  const written: WrittenFile[] = [];
  let from = 0;
  for (const rows of pieces) {
    const path = bench.newFile("output");
    await bench.run(copyTo(path, `FROM ${table} WHERE rowid >= ${from} AND rowid < ${from + rows}`, groupRows));
    // A piece has the file metadata of the input that its first row came from.
    const first = staged.find(({ end }) => end > from);
    const file = first && (await finishFile(bench, path, first.file, first.columns));
    if (file?.rows !== rows) throw new Error(`A piece should have ${rows} rows and has ${file?.rows ?? 0}.`);
    written.push(file);
    from += rows;
  }
  return { written };
}
