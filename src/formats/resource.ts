import { basename } from "node:path/posix";
import { aboutFile, causeOf, UsageError } from "../errors.js";
import { sortByPath } from "../path-order.js";
import type { ByteSource } from "../storage/byte-source.js";
import { below, type ListedFile } from "../storage/store.js";
import { storeOf } from "../storage/stores.js";
import { readLines } from "./text/lines.js";

export type ResourceFile = ListedFile & { readonly location: string };

/** A resource's one file, or the files of its folder in path order, without hidden ones and our own bookkeeping. */
export async function resourceFiles(path: string): Promise<{ files: ResourceFile[]; isFolder: boolean }> {
  const store = storeOf(path);
  const found = await store.stat(path);
  if (!found) throw new UsageError(`The resource ${path} does not exist.`);
  if (found !== "folder") return { files: [{ ...found, name: basename(path), location: path }], isFolder: false };
  const { files, problems } = await store.list(path, { skip: (location) => /^(\.|_dpk$)/.test(basename(location)) });
  const isVisible = ({ name }: { name: string }): boolean => !basename(name).startsWith(".");
  const problem = problems.find(isVisible);
  if (problem) throw new UsageError(aboutFile(`The resource ${below(path, problem.name)}`, problem.cause));
  const visible = sortByPath(files.filter(isVisible), ({ name }) => name);
  if (visible.length === 0) throw new UsageError(`The resource ${path} has no file.`);
  return { files: visible.map((file) => ({ ...file, location: below(path, file.name) })), isFolder: true };
}

export async function withResourceFile<Result>(
  location: string,
  use: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  let source: ByteSource | undefined;
  try {
    source = await storeOf(location).open(location);
    return await use(source);
  } catch (error) {
    throw new UsageError(aboutFile(`The resource ${location}`, causeOf(error).replace(/(?<!\.)$/, ".")));
  } finally {
    await source?.close();
  }
}

export async function loadResource(path: string, as: "bytes" | "lines" | "files"): Promise<unknown> {
  const { files, isFolder } = await resourceFiles(path);
  if (as === "bytes" && isFolder) throw new UsageError(`The resource ${path} is a folder, and a file is needed.`);
  const lines: string[][] = [];
  const contents = new Map<string, Uint8Array>();
  for (const { name, location } of files) {
    await withResourceFile(location, async (source) => {
      if (as !== "lines") contents.set(name, await source.read(0, source.size));
      else for await (const some of readLines(source)) lines.push(some);
    });
  }
  if (as === "lines") return lines.flat();
  return as === "files" ? contents : [...contents.values()][0];
}
