// A plug-in with a store that has any number of input files and no bytes: sim://FILES-MEGABYTES/in
import { defineStore, type ListedFile } from "../../src/index.js";

function* listing(folder: string): Generator<ListedFile> {
  const [, files = 0, megabytes = 0] = (/^sim:\/\/(\d+)-(\d+)\/in$/.exec(folder) ?? []).map(Number);
  for (let file = 0; file < files; file++) {
    const [crawl, segment, part] = [file / 20_000, file / 200, file].map((n) => String(1e7 + Math.floor(n)).slice(1));
    // Joined, so that the strings are in one piece, as those of a server's answer are.
    const name = ["crawl=", crawl, "/segment-", segment, "/part-", part, ".parquet"].join("");
    yield { name, size: megabytes * 1e6, version: ["0123456789abcdef012345678", part].join("") };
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
