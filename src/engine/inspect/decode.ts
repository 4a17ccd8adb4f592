import { mkdir, rename, rm } from "node:fs/promises";
import { formatOf } from "../../formats/registry.js";
import type { WrittenFile } from "../../plan/partition.js";
import { readingOf } from "../context/reading.js";
import type { Services } from "../context/task-context.js";
import { writeRows, writeTables } from "../write/row-writer.js";

/** Writes a file of another format as parquet, and says whether it had any row. */
export const decodeFile: Services["decode"] = async (context, file, listener) => {
  const { name, target } = file;
  const decoder = await formatOf(name)?.decoder?.();
  const scratch = context.newFile("scratch");
  const putInPlace = async (written: WrittenFile | undefined): Promise<boolean> => {
    if (written) await rename(written.location, target);
    return written !== undefined;
  };
  await mkdir(scratch);
  try {
    const hasRows = await decoder?.({
      ...{ ...file, ...readingOf(context), ...(file.isResource && { parses: undefined }), scratch },
      ...listener,
      run: (statement) => context.database.run(statement),
      writeRows: (columns, rows) => writeRows(context, columns, rows).then(putInPlace),
      writeTables: (tables) => writeTables(context, tables).then(putInPlace),
    });
    return hasRows === true;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
};
