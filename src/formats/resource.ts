import { basename } from "node:path/posix";
import { aboutFile, causeOf, UsageError } from "../errors.js";
import { sortByPath } from "../path-order.js";
import type { ByteSource } from "../storage/byte-source.js";
import { below, type ListedFile } from "../storage/store.js";
import { isLocal, type Stores } from "../storage/stores.js";
import { readText, readTrimmedBlocks } from "./text/lines.js";

export type ResourceFile = ListedFile & { readonly location: string };

/** A file of a resource that is declared `as: "blocks"`. */
export interface LineFile {
  /** Its path below the resource's folder, or its own name if the resource is this file. */
  readonly name: string;
  /** Where it really is, so that links to one file have the same location. */
  readonly location: string;
  /** Hands over its lines in UTF-8, many at a time with line feeds between them. They are trimmed, and none is blank. */
  read(take: (block: Uint8Array) => void): Promise<void>;
}

/** What Git, the hub, macOS and our own jobs leave in a folder. */
const LITTER = /^(\.git|\.gitattributes|README\.md|\.DS_Store|\._.*|__MACOSX|_dpk)$/;

/** Runs work on a resource. Whatever goes wrong makes the call wrong, in a message that names the resource. */
export async function aboutResource<Result>(
  { location }: { location: string },
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof UsageError
      ? error
      : new UsageError(aboutFile(`The resource ${location}`, `${causeOf(error)}.`));
  }
}

/** A resource's one file, or the files of its folder in path order. */
export function resourceFiles(stores: Stores, path: string): Promise<{ files: ResourceFile[]; isFolder: boolean }> {
  return aboutResource({ location: path }, async () => {
    const found = await stores.stat(path);
    if (!found) throw new UsageError(`The resource ${path} does not exist.`);
    if (found !== "folder") return { files: [{ ...found, name: basename(path), location: path }], isFolder: false };
    const { files, problems } = await stores.list(path, { skip: (location) => LITTER.test(basename(location)) });
    const isWanted = ({ name }: { name: string }): boolean => !LITTER.test(basename(name));
    const problem = problems.find(isWanted);
    if (problem) throw new UsageError(aboutFile(`The resource ${below(path, problem.name)}`, problem.cause));
    const wanted = sortByPath(files.filter(isWanted), ({ name }) => name);
    if (wanted.length === 0) throw new UsageError(`The resource ${path} has no file.`);
    return { files: wanted.map((file) => ({ ...file, location: below(path, file.name) })), isFolder: true };
  });
}

export function withResourceFile(
  stores: Stores,
  file: ResourceFile,
  use: (source: ByteSource) => Promise<void>,
): Promise<void> {
  return aboutResource(file, async () => {
    const source = await stores.open(file);
    await use(source).finally(() => source.close());
  });
}

export async function lineFiles(stores: Stores, path: string): Promise<LineFile[]> {
  const found: LineFile[] = [];
  for (const file of (await resourceFiles(stores, path)).files) {
    found.push({
      name: file.name,
      location: isLocal(file.location) ? await stores.mount(file.location) : file.location,
      read: (take) =>
        withResourceFile(stores, file, async (source) => {
          for await (const block of readTrimmedBlocks(source)) take(block);
        }),
    });
  }
  return found;
}

export async function loadResource(
  stores: Stores,
  path: string,
  as: "bytes" | "text" | "lines" | "files",
): Promise<unknown> {
  const { files, isFolder } = await resourceFiles(stores, path);
  if ((as === "bytes" || as === "text") && isFolder)
    throw new UsageError(`The resource ${path} is a folder, and a file is needed.`);
  const lines: string[][] = [];
  const contents = new Map<string, Uint8Array | string>();
  for (const file of files) {
    await withResourceFile(stores, file, async (source) => {
      if (as === "text") contents.set(file.name, await readText(source));
      else if (as !== "lines") contents.set(file.name, await source.read(0, source.size));
      else for await (const block of readTrimmedBlocks(source)) lines.push(block.toString().split("\n"));
    });
  }
  if (as === "lines") return lines.flat();
  return as === "files" ? contents : [...contents.values()][0];
}
