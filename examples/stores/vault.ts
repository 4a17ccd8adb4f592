// A store that keeps files encrypted in one local folder. Its settings: `root`, that folder, and `key`, a long secret.
import { hash, randomBytes, randomUUID, subtle } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { defineStore, type Store, type StoreSettings } from "dpk-sql";

const [NONCE_BYTES, TAG_BYTES] = [12, 16];
const flat = (location: string): string => location.slice("vault://".length).replace(/[%/]/g, encodeURIComponent);

async function open({ root, key }: StoreSettings): Promise<Store> {
  if (typeof root !== "string" || typeof key !== "string") throw new Error("it needs the settings root and key.");
  const secret = await subtle.importKey("raw", hash("sha256", key, "buffer"), "AES-GCM", false, ["encrypt", "decrypt"]);
  await mkdir(root, { recursive: true });
  const pathOf = (location: string): string => join(root, flat(location));
  const infoOf = async (path: string): Promise<{ size: number; version: string } | undefined> => {
    const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
    });
    return found ? { size: found.size - NONCE_BYTES - TAG_BYTES, version: String(found.mtimeMs) } : undefined;
  };
  const entriesIn = async (folder: string): Promise<string[]> =>
    (await readdir(root)).filter((entry) => entry.startsWith(flat(`${folder}/`)));
  return {
    stat: async (location) => ((await entriesIn(location)).length > 0 ? "folder" : infoOf(pathOf(location))),
    async *list(folder) {
      for (const entry of await entriesIn(folder)) {
        const info = await infoOf(join(root, entry));
        if (info) yield { name: decodeURIComponent(entry.slice(flat(`${folder}/`).length)), ...info };
      }
    },
    // It decrypts the whole file for a range, so it suits small files.
    async read(location, { range } = {}) {
      const sealed = await readFile(pathOf(location));
      const plain = await subtle
        .decrypt({ name: "AES-GCM", iv: sealed.subarray(0, NONCE_BYTES) }, secret, sealed.subarray(NONCE_BYTES))
        .catch(() => Promise.reject(new Error("it does not open with this key. Give the one it was written with.")));
      return new Uint8Array(plain, range?.offset, range?.length);
    },
    async write(location, bytes) {
      const [iv, partial] = [randomBytes(NONCE_BYTES), join(root, `%partial-${randomUUID()}`)];
      await writeFile(partial, [
        iv,
        Buffer.from(await subtle.encrypt({ name: "AES-GCM", iv }, secret, Buffer.from(bytes))),
      ]);
      await rename(partial, pathOf(location));
    },
    remove: (location) => rm(pathOf(location), { force: true }),
  };
}

export const vault = defineStore({ scheme: "vault", module: import.meta.url, open });
