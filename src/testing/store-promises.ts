// What src/storage/store.ts asks of every store.
import { setTimeout } from "node:timers/promises";
import { expectBytes, expectSame, pattern, type StoreCheck } from "./store-trial.js";

const AWKWARD_NAMES = [
  "two words.txt",
  "100%.txt",
  "a%20b%2Fc.txt",
  "a+b&c=d;e,f.txt",
  "what?#now.txt",
  "a[1]*{x}.txt",
  'it\'s "<so>".txt',
  "me@home:1~$.txt",
  "naïve/日本語 🙂.txt",
  "year=2024/.hidden",
  "a..b/no-extension",
];
const COARSEST_CLOCK_MS = 1100;
const AT_ONCE = 40;

export const REQUIRED_PROMISES: Readonly<Record<string, StoreCheck>> = {
  async "A file reads back as it was written"(trial) {
    // A view, as Node's small buffers are: the bytes around it are not the file's.
    const bytes = pattern(5000).subarray(100, 4000);
    await trial.write("a.bin", bytes);
    await trial.everywhere((store) => trial.expectFile(store, "a.bin", bytes));
  },

  async "An empty file is a file"(trial) {
    await trial.write("empty", new Uint8Array());
    await trial.everywhere(async (store) => {
      await trial.expectFile(store, "empty", new Uint8Array());
      await trial.expectNames(store, ["empty"]);
    });
  },

  async "A range gives exactly its bytes"(trial) {
    const bytes = pattern(70_000);
    await trial.write("a.bin", bytes);
    const ranges = [0, 1, 65_535, 69_999].map((offset) => ({ offset, length: 1 }));
    ranges.push({ offset: 1000, length: 66_000 }, { offset: 69_992, length: 8 }, { offset: 0, length: 70_000 });
    await trial.everywhere(async (store) => {
      for (const range of ranges) {
        const { offset, length } = range;
        const actual = await store.read(trial.at("a.bin"), { range });
        expectBytes(`read of ${length} bytes from ${offset}`, actual, bytes.subarray(offset, offset + length));
      }
    });
  },

  async "A name is taken as it is, never escaped"(trial) {
    for (const name of AWKWARD_NAMES) await trial.write(name, Buffer.from(name));
    await trial.everywhere(async (store) => {
      await trial.expectNames(store, AWKWARD_NAMES);
      await trial.expectNames(store, ["日本語 🙂.txt"], trial.at("naïve"));
      for (const name of AWKWARD_NAMES) await trial.expectFile(store, name, Buffer.from(name));
    });
  },

  async "A listing holds the files at any depth, and none of a neighbour's"(trial) {
    const inside = ["1", "b/2", "b/c/d/3"];
    for (const name of [...inside.map((own) => `a/${own}`), "a.txt", "a-b/4", "ab/5"])
      await trial.write(name, pattern(3));
    await trial.everywhere(async (store) => {
      await trial.expectNames(store, inside, trial.at("a"));
      await trial.expectNames(store, ["2", "c/d/3"], trial.at("a/b"));
      const kept = await trial.list(store, trial.at("a"), { skip: (location) => location.endsWith("/a/b/c") });
      const names = kept.map(({ name }) => name).filter((name) => name !== "b/c/d/3");
      expectSame("list with `skip`", names.sort(), ["1", "b/2"]);
    });
  },

  async "A folder exists if it has a file"(trial) {
    await trial.write("one/two/three.txt", pattern(3));
    await trial.everywhere(async (store) => {
      for (const name of ["one", "one/two"])
        expectSame(`stat of the folder "${name}"`, await store.stat(trial.at(name)), "folder");
      for (const name of ["on", "one/tw", "one/two/three"])
        expectSame(`stat of "${name}", which only starts a name,`, await store.stat(trial.at(name)), undefined);
    });
  },

  async "What is absent has no stat and no listing, and cannot be read"(trial) {
    const { store } = trial;
    expectSame("stat", await store.stat(trial.at("no/such")), undefined);
    await trial.expectNames(store, [], trial.at("no/such"));
    const [read] = await Promise.allSettled([(async () => store.read(trial.at("no/such")))()]);
    if (read.status === "fulfilled") throw new Error("read did not fail");
  },

  async "stat and list agree on sizes and versions"(trial) {
    await trial.write("a", pattern(10));
    await trial.write("b/c.parquet", pattern(2000));
    await trial.everywhere(async (store) => {
      for (const { name, size, version } of await trial.list(store)) {
        expectSame(`list, beside stat of "${name}",`, { size, version }, await trial.info(store, name));
        expectSame("read at the listed version", (await store.read(trial.at(name), { version })).length, size);
      }
    });
  },

  async "A version changes when the contents do, and stays while the file is left alone"(trial) {
    const { store } = trial;
    const versionAfter = async (name: string, seed: number): Promise<string> => {
      await trial.write(name, pattern(100, seed));
      await store.flush?.();
      return (await trial.info(store, "a")).version;
    };
    const first = await versionAfter("a", 1);
    expectSame("the version, after another file was written,", await versionAfter("b", 1), first);
    expectSame("the version in another instance", (await trial.info(await trial.reopen(), "a")).version, first);
    if ((await versionAfter("a", 2)) !== first) return;
    // A version may be a time, and a clock may count whole seconds.
    await setTimeout(COARSEST_CLOCK_MS);
    if ((await versionAfter("a", 3)) === first) throw new Error("other bytes of the same size kept the version");
  },

  async "A write replaces a file, which appears whole or not at all"(trial) {
    const [old, fresh] = [pattern(600_000, 1), pattern(400_000, 2)];
    await trial.write("a", old);
    await trial.store.flush?.();
    const writing = { isDone: false };
    const watch = async (): Promise<void> => {
      do {
        const seen = await trial.store.read(trial.at("a"));
        expectBytes("read during a write", seen, seen.length === old.length ? old : fresh);
        await setTimeout(1);
      } while (!writing.isDone);
    };
    const ends = await Promise.allSettled([trial.write("a", fresh).finally(() => (writing.isDone = true)), watch()]);
    for (const end of ends) if (end.status === "rejected") throw end.reason;
    await trial.everywhere(async (store) => {
      await trial.expectFile(store, "a", fresh);
      await trial.expectNames(store, ["a"]);
    });
  },

  async "Many files can be written at once"(trial) {
    const names = Array.from({ length: AT_ONCE }, (_, index) => `part/${index}`);
    const ends = await Promise.allSettled(names.map((name) => trial.write(name, Buffer.from(name))));
    for (const end of ends) if (end.status === "rejected") throw end.reason;
    await trial.everywhere(async (store) => {
      await trial.expectNames(store, names);
      await Promise.all(names.map((name) => trial.expectFile(store, name, Buffer.from(name))));
    });
  },

  async "remove takes one file away, and an absent one is no error"(trial) {
    for (const name of ["a", "ab"]) await trial.write(name, pattern(3));
    await trial.store.flush?.();
    await trial.write("brief", pattern(3));
    for (const name of ["a", "a", "brief", "no/such"]) await trial.store.remove(trial.at(name));
    await trial.everywhere(async (store) => {
      expectSame("stat of a removed file", await store.stat(trial.at("a")), undefined);
      await trial.expectNames(store, ["ab"]);
    });
  },
};
