// Has a format's surveyor go through a file.
import duckdb from "@duckdb/node-bindings";
import { defined } from "../../errors.js";
import type { Surveying, Surveyor } from "../../formats/format.js";
import type { SourceFile } from "../../plan/partition.js";
import type { Survey } from "../../survey.js";
import type { Listener } from "../context/local-copies.js";
import { readingOf } from "../context/reading.js";
import type { TaskContext } from "../context/task-context.js";
import type { Database } from "../duckdb/database.js";
import { passingBytesReader, writeCells } from "../duckdb/vectors.js";
import { registerScalar } from "../functions/scalar.js";

/** For each database that has the function `dpk_survey`, who hears of its arguments now. */
const listeners = new WeakMap<Database, { onText?: (text: Buffer) => void }>();

function listenerOf(database: Database): { onText?: (text: Buffer) => void } {
  const known = listeners.get(database);
  if (known) return known;
  const listener: { onText?: (text: Buffer) => void } = {};
  listeners.set(database, listener);
  registerScalar(database, {
    name: "dpk_survey",
    parameters: [duckdb.Type.VARCHAR],
    returns: duckdb.Type.BOOLEAN,
    volatile: true,
    run(chunk, output) {
      const rowCount = duckdb.data_chunk_get_size(chunk);
      const bytesAt = passingBytesReader(duckdb.data_chunk_get_vector(chunk, 0), rowCount);
      for (let row = 0; row < rowCount; row++) {
        const { buffer, byteOffset, length } = defined(bytesAt(row) ?? undefined);
        listener.onText?.(Buffer.from(buffer, byteOffset, length));
      }
      writeCells(output, new Uint8Array(rowCount));
    },
  });
  return listener;
}

/** `mayBeReadable` says that a scan will probably want the file on this machine, so it is fetched now, once for both. */
export async function surveyFile(
  context: TaskContext,
  source: SourceFile & { encoded: string },
  surveyor: Surveyor,
  { mayBeReadable, ...given }: Listener & Pick<Surveying, "sampleBytes"> & { readonly mayBeReadable: boolean },
): Promise<Survey | undefined> {
  const path = mayBeReadable ? await context.copies.stored(source) : undefined;
  const readTexts = async (queryOf: (path: string) => string, onText: (text: Buffer) => void): Promise<void> => {
    const own = Object.assign(listenerOf(context.database), { onText });
    await context
      .run(`SELECT count(dpk_survey(text)) FROM (${queryOf(defined(path))}) t(text)`)
      .finally(() => (own.onText = () => undefined));
  };
  return context.copies.withBytes(source, (bytes) =>
    surveyor({
      ...{ name: source.encoded, source: bytes, ...readingOf(context), ...given },
      readTexts: path === undefined ? undefined : readTexts,
      onFallback: (cause) => context.countFallback("surveyed_again", cause),
    }),
  );
}
