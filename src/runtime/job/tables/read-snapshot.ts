import { tmpdir } from "node:os";
import { realpath } from "node:fs/promises";
import pLimit from "p-limit";
import { Database } from "../../../engine/duckdb/database.js";
import { sqlMessage } from "../../../engine/sql/sql-errors.js";
import { causeOf, InputError, rethrowBug, UsageError } from "../../../errors.js";
import { below, type ListedFile } from "../../../storage/store.js";
import type { Stores } from "../../../storage/stores.js";
import { createWorkFolder } from "../../machine/work-folder.js";
import { withSlashes } from "../inputs/source.js";
import { deltaSnapshot } from "./delta.js";
import { howToGet, loadExtension } from "./extensions.js";
import { icebergSnapshot } from "./iceberg.js";
import { REWRITE, TABLE_KINDS, type Snapshot, type TableLocation } from "./snapshot.js";

const MEMORY_BYTES = 2 ** 31;
const DOWNLOADS = 16;

export interface SnapshotReading {
  readonly stores: Stores;
  /** Where DuckDB's extensions come from. */
  readonly origin: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Asks DuckDB's extension what a table consists of. `title` names the table in a refusal. */
export async function readSnapshot(
  { kind, folder }: TableLocation,
  title: string,
  { stores, origin, signal }: SnapshotReading,
): Promise<Snapshot> {
  const work = await createWorkFolder(await realpath(tmpdir()));
  const copy = withSlashes(below(work.path, "table"));
  const database = await Database.open({ memoryBytes: MEMORY_BYTES, spillFolder: below(work.path, "spill") });
  const { metadata } = TABLE_KINDS[kind];
  const fetch = async (files: readonly ListedFile[]): Promise<void> => {
    await pLimit(DOWNLOADS).map(files, (file) => {
      const name = below(metadata, file.name);
      return stores.download({ ...file, location: below(folder, name) }, below(copy, name), signal);
    });
  };
  const connect = async (...extensions: string[]): Promise<Database> => {
    for (const name of extensions) {
      if (await loadExtension(database, name, origin)) continue;
      throw new UsageError(
        `${title} needs DuckDB's ${name} extension, which is not to be had. Read as loose files, it could give ` +
          `deleted and replaced rows too. ${howToGet(extensions)}`,
      );
    }
    return database;
  };
  try {
    const { files: listed } = await stores.list(below(folder, metadata), { signal });
    return await (kind === "delta" ? deltaSnapshot : icebergSnapshot)({ listed, copy, fetch, connect });
  } catch (error) {
    signal?.throwIfAborted();
    rethrowBug(error);
    if (error instanceof UsageError) throw error;
    if (error instanceof InputError) throw new UsageError(`${title} cannot be read: ${error.message} ${REWRITE}`);
    const cause = causeOf(sqlMessage(error)).replaceAll(copy, folder);
    throw new UsageError(`${title} cannot be read: ${cause}. Check that its ${metadata} folder is whole.`);
  } finally {
    database.close();
    await work.remove();
  }
}
