import { mkdir, rm } from "node:fs/promises";
import { formatOf } from "../../formats/registry.js";
import type { Decode } from "../context/task-context.js";
import { writeRows, writeTables } from "../write/row-writer.js";

/** Writes a file of another format as parquet, and says whether it had any row. */
export const decodeFile: Decode = async (context, name, source, target, listener) => {
  const { reading: settings, signal } = context;
  const decoder = await formatOf(name)?.decoder?.();
  const scratch = context.newFile("scratch");
  const ignore = (): void => undefined;
  await mkdir(scratch);
  try {
    const hasRows = await decoder?.({
      ...{ name, source, settings, target, scratch, signal },
      // Without a listener the file has been decoded before, and the user has heard all that there is to say of it.
      ...(listener ?? { notice: ignore, reject: settings.badLines === "reject" ? ignore : undefined }),
      run: (statement) => context.database.run(statement),
      writeRows: (columns, rows) => writeRows(context, target, columns, rows),
      writeTables: (tables) => writeTables(context, target, tables),
    });
    return hasRows === true;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
};
