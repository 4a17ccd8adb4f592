// A plug-in with a store that has any number of input files and no bytes: sim://FILES-MEGABYTES/in
import { defineStore, type ListedFile } from "../../src/index.js";

function* listing(folder: string): Generator<ListedFile> {
  const [, files = 0, megabytes = 0] = (/^sim:\/\/(\d+)-(\d+)\/in$/.exec(folder) ?? []).map(Number);
  for (let file = 0; file < files; file++) {
    // Through JSON, so that the strings take the memory that those of a server's answer would.
    const name = `crawl=2024-${file % 50}/segment-${file % 997}/part-${String(file).padStart(7, "0")}.parquet`;
    const version = file.toString(16).padStart(32, "e");
    yield JSON.parse(JSON.stringify({ name, size: megabytes * 1e6, version })) as ListedFile;
  }
}

const done = (): Promise<void> => Promise.resolve();

export const simulated = defineStore({
  scheme: "sim",
  open: () => ({
    stat: (location) => Promise.resolve(location.endsWith("/in") ? "folder" : undefined),
    async *list(folder) {
      await done();
      yield* listing(folder);
    },
    read: (_, { range } = {}) => Promise.resolve(new Uint8Array(range?.length ?? 0)),
    write: done,
    copy: done,
    remove: done,
  }),
});
