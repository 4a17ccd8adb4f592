import { mkdir, rename, rm } from "node:fs/promises";
import { formatOf } from "../../formats/registry.js";
import type { WrittenFile } from "../../plan/partition.js";
import type { Services } from "../context/task-context.js";
import { writeRows, writeTables } from "../write/row-writer.js";

/** Writes a file of another format as parquet, and says whether it had any row. */
export const decodeFile: Services["decode"] = async (context, name, source, target, listener) => {
  const { reading: settings, signal } = context;
  const decoder = await formatOf(name)?.decoder?.();
  const scratch = context.newFile("scratch");
  const ignore = (): void => undefined;
  const putInPlace = async (file: WrittenFile | undefined): Promise<boolean> => {
    if (file) await rename(file.location, target);
    return file !== undefined;
  };
  await mkdir(scratch);
  try {
    const hasRows = await decoder?.({
      ...{ name, source, settings, target, scratch, signal },
      // Without a listener the file has been decoded before, and the user has heard all that there is to say of it.
      ...(listener ?? { notice: ignore, reject: settings.badLines === "reject" ? ignore : undefined }),
      run: (statement) => context.database.run(statement),
      writeRows: (columns, rows) => writeRows(context, columns, rows).then(putInPlace),
      writeTables: (tables) => writeTables(context, tables).then(putInPlace),
    });
    return hasRows === true;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
};
