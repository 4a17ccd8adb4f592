import { mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { defineStore, type Store } from "dpk-sql";
import { expectStore } from "dpk-sql/testing";
import { expect, test } from "vitest";
import { vault } from "../../examples/stores/vault.js";
import { temporaryFolder, writeFile } from "../support/folder.js";

test("the local store keeps the contract, and the folder is left as it was", async () => {
  const folder = temporaryFolder();
  writeFile(join(folder, "mine.txt"), "kept");
  await expectStore(folder);
  expect(readdirSync(folder)).toEqual(["mine.txt"]);
});

test("the example store keeps the contract, and is left empty", async () => {
  const root = mkdtempSync(join(temporaryFolder(), "vault"));
  await expectStore("vault://tests/", { store: vault, settings: { root, key: "open sesame" } });
  expect(readdirSync(root)).toEqual([]);
});

type Files = Map<string, { bytes: Uint8Array; version: string }>;
type Change = (sound: Store, files: Files) => Partial<Store>;

/** A sound store in memory, with some methods replaced. */
function changed(change: Change, files: Files = new Map()) {
  let writes = 0;
  const sound: Store = {
    async stat(location) {
      const file = files.get(location);
      if (file) return { size: file.bytes.length, version: file.version };
      return [...files.keys()].some((other) => other.startsWith(`${location}/`)) ? "folder" : undefined;
    },
    async *list(folder) {
      for (const [location, { bytes, version }] of files)
        if (location.startsWith(`${folder}/`))
          yield { name: location.slice(folder.length + 1), size: bytes.length, version };
    },
    read: async (location, { range } = {}) =>
      files.get(location)!.bytes.subarray(range?.offset, range && range.offset + range.length),
    write: async (location, bytes) => void files.set(location, { bytes, version: String(++writes) }),
    remove: async (location) => void files.delete(location),
  };
  return defineStore({ scheme: "memory", open: () => ({ ...sound, ...change(sound, files) }) });
}

const listing =
  (edit: (file: object & { name: string }) => object | undefined): Change =>
  (sound) => ({
    async *list(folder) {
      for await (const file of sound.list(folder)) if (edit(file)) yield edit(file) as typeof file;
    },
  });

const BROKEN: Record<string, Change> = {
  "A file reads back": (sound) => ({ write: (location, bytes) => sound.write(location, new Uint8Array(bytes.buffer)) }),
  "An empty file": (sound) => ({
    write: async (location, bytes) => void (bytes.length > 0 && (await sound.write(location, bytes))),
  }),
  "A range": (sound) => ({ read: (location) => sound.read(location) }),
  "A name is taken": listing((file) => ({ ...file, name: encodeURI(file.name) })),
  "A listing holds": listing((file) => (file.name.split("/").length > 2 ? undefined : file)),
  "A folder exists": (sound, files) => ({
    stat: async (location) =>
      (await sound.stat(location)) ??
      ([...files.keys()].some((key) => key.startsWith(location)) ? "folder" : undefined),
  }),
  "What is absent": (sound) => ({ read: (...call) => sound.read(...call).catch(() => new Uint8Array()) }),
  "stat and list agree": listing((file) => ({ ...file, version: "listed" })),
  "A version changes": (_, files) => ({
    write: async (location, bytes) => void files.set(location, { bytes, version: String(bytes.length) }),
  }),
  "A write replaces": (sound) => ({
    async write(location, bytes) {
      await sound.write(location, bytes.subarray(0, 1));
      await setTimeout(1);
      await sound.write(location, bytes);
    },
  }),
  "remove takes": (sound, files) => ({
    remove: (location) => (files.has(location) ? sound.remove(location) : Promise.reject(new Error("No such file."))),
  }),
  "upload copies": (sound) => ({
    upload: async (location, path) => sound.write(location, readFileSync(path).subarray(0, 1 << 20)),
  }),
  "resolve gives": () => ({ resolve: async (location) => location }),
  "A pinned location": () => ({ pin: async (location) => location }),
  "prepareOutput takes": (sound) => ({ prepareOutput: (folder) => sound.write(`${folder}/probe`, new Uint8Array(1)) }),
  httpfsSecret: () => ({ httpfsSecret: async () => ({ port: 80 }) as never }),
};

test("a sound store in memory passes", async () => {
  await expect(expectStore("memory://a", { store: changed(() => ({})) })).resolves.toBeUndefined();
});

test.each(Object.entries(BROKEN))("a store that breaks '%s' is told so, and left clean", async (promise, change) => {
  const files: Files = new Map();
  await expect(expectStore("memory://a", { store: changed(change, files) })).rejects.toThrow(
    `Broken promise "${promise}`,
  );
  expect([...files.keys()]).toEqual([]);
});

test("a store whose instances share nothing is told so", async () => {
  const store = defineStore({ scheme: "memory", open: (...call) => changed(() => ({})).open(...call) });
  await expect(expectStore("memory://a", { store })).rejects.toThrow("in another instance of the store, stat");
});

test("a store that cannot be opened is named, without its secret", async () => {
  const store = defineStore({
    scheme: "shut",
    open: ({ apiKey, api_key }) => Promise.reject(new Error(`No ${apiKey ?? api_key}.`)),
  });
  const error = await expectStore("shut://a", { store, settings: { apiKey: "hunter2222" } }).catch((thrown) => thrown);
  expect(error.message).toMatch(/^The store of shut:\/\/a cannot be opened: No /);
  expect(error.stack).not.toContain("hunter2222");
});

test("a folder of another scheme is refused", async () => {
  await expect(expectStore("tests", { store: vault })).rejects.toThrow("must start with vault://");
});
