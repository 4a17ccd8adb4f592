import { randomUUID } from "node:crypto";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { below } from "./store.js";
import { isLocal, type Stores } from "./stores.js";

const RANGE_BYTES = 8 << 20;

/** A file's bytes, whole or a piece at a time. */
export type Contents = Uint8Array | string | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A folder of any store, whose files are read only when they are asked for. */
export interface SourceFolder {
  readonly location: string;
  /** A file's bytes, a piece at a time. Nothing, if there is no such file. */
  read(name: string): Promise<AsyncIterable<Uint8Array> | undefined>;
}

/** A folder of any store, beside the job's output. */
export interface TargetFolder {
  readonly location: string;
  /** The file appears whole or not at all. */
  write(name: string, contents: Contents): Promise<void>;
  /** Removing a file that is not there is no error. */
  remove(name: string): Promise<void>;
}

export function sourceFolder(stores: Stores, folder: string): SourceFolder {
  return {
    location: folder,
    async read(name) {
      const location = below(folder, name);
      const found = await stores.stat(location);
      if (typeof found !== "object") return undefined;
      return (async function* () {
        const source = await stores.open({ ...found, location });
        try {
          for (let at = 0; at < source.size; at += RANGE_BYTES)
            yield await source.read(at, Math.min(RANGE_BYTES, source.size - at));
        } finally {
          await source.close();
        }
      })();
    },
  };
}

export function targetFolder(stores: Stores, folder: string, signal?: AbortSignal): TargetFolder {
  return {
    location: folder,
    async write(name, contents) {
      const location = below(folder, name);
      const scratch = isLocal(location) ? undefined : await mkdtemp(below(tmpdir(), "dpk-"));
      const path = below(scratch ?? dirname(location), `.${randomUUID()}.incomplete`);
      try {
        await mkdir(dirname(path), { recursive: true });
        await writeFile(path, contents, { signal });
        await stores.publish(location, path, signal);
      } finally {
        await rm(scratch ?? path, { recursive: true, force: true });
      }
    },
    remove: (name) => stores.remove(below(folder, name), folder),
  };
}
