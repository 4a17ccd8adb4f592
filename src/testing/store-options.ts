// What src/storage/store.ts asks of the methods that a store may leave out.
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { below } from "../storage/store.js";
import { expectBytes, expectSame, pattern, type StoreCheck } from "./store-trial.js";

/** More than one part of a multipart upload, in most stores. */
const LARGE_BYTES = 17 << 20;

export const OPTIONAL_PROMISES: Readonly<Record<string, StoreCheck>> = {
  async "upload copies a local file, which the caller may then remove"(trial) {
    if (!trial.store.upload) return;
    const files = Object.entries({ "large.bin": pattern(LARGE_BYTES), "a b/small": pattern(9), empty: pattern(0) });
    const path = join(trial.scratch, "file");
    for (const [name, bytes] of files) {
      await writeFile(path, bytes);
      await trial.store.upload(trial.target(name), path);
      await rm(path);
    }
    await trial.everywhere(async (store) => {
      for (const [name, bytes] of files) await trial.expectFile(store, name, bytes);
    });
  },

  async "copy gives a second file, and leaves the first"(trial) {
    if (!trial.store.copy) return;
    await trial.write("a b/é+%20?", pattern(10));
    await trial.store.copy(trial.target("b"), trial.at("a b/é+%20?"));
    await trial.everywhere(async (store) => {
      for (const name of ["a b/é+%20?", "b"]) await trial.expectFile(store, name, pattern(10));
    });
  },

  async "An upload that fails leaves the earlier file"(trial) {
    const upload = trial.store.upload?.bind(trial.store);
    if (!upload) return;
    await trial.write("a", pattern(10));
    const [end] = await Promise.allSettled([(async () => upload(trial.at("a"), join(trial.scratch, "absent")))()]);
    if (end.status === "fulfilled") throw new Error("upload of a local file that is not there did not fail");
    await trial.everywhere(async (store) => {
      await trial.expectFile(store, "a", pattern(10));
      await trial.expectNames(store, ["a"]);
    });
  },

  async "resolve gives one spelling of a location, which need not exist"(trial) {
    const { store } = trial;
    if (!store.resolve) return;
    const resolved = await store.resolve(trial.at("a 100%"));
    expectSame("resolve of its own result", await store.resolve(resolved), resolved);
    expectSame("resolve with a slash at the end", await store.resolve(trial.at("a 100%/")), resolved);
    expectSame("resolve of a file in it", await store.resolve(trial.at("a 100%/b")), below(resolved, "b"));
    await trial.write("a 100%/b", pattern(5));
    expectBytes("read below the resolved folder", await store.read(below(resolved, "b")), pattern(5));
  },

  async "A pinned location keeps giving what it held"(trial) {
    const { store } = trial;
    if (!store.pin) return;
    await trial.write("a", pattern(10, 1));
    await store.flush?.();
    const pinned = await store.pin(trial.folder);
    await trial.write("a", pattern(20, 2));
    await trial.write("b", pattern(5));
    await trial.everywhere(async (instance) => {
      await trial.expectNames(instance, ["a"], pinned);
      expectBytes("read", await instance.read(below(pinned, "a")), pattern(10, 1));
    });
  },

  async "prepareOutput takes a new or a used folder, and changes no file"(trial) {
    const { store } = trial;
    if (!store.prepareOutput) return;
    await store.prepareOutput(trial.folder);
    await trial.write("a", pattern(10));
    await store.flush?.();
    await store.prepareOutput(trial.folder);
    await trial.everywhere(async (instance) => {
      await trial.expectNames(instance, ["a"]);
      await trial.expectFile(instance, "a", pattern(10));
    });
  },

  async "close drops what has not been flushed"(trial) {
    if (!trial.store.flush || !trial.store.close) return;
    const isThere = async (): Promise<boolean> => (await (await trial.reopen()).stat(trial.at("a"))) !== undefined;
    const other = await trial.reopen();
    await other.write(trial.target("a"), pattern(10));
    const wasThere = await isThere();
    await other.close?.();
    if (!wasThere && (await isThere())) throw new Error("close made a file appear");
  },

  async "httpfsSecret gives strings and booleans"({ store }) {
    for (const [key, value] of Object.entries<unknown>((await store.httpfsSecret?.()) ?? {})) {
      if (typeof value !== "string" && typeof value !== "boolean") throw new Error(`${key} is neither`);
    }
  },
};
