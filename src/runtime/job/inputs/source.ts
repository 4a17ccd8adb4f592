// What a job is given as input, and the folder below which all of it is named.
import { relative, sep } from "node:path";
import { basename } from "node:path/posix";
import { below, isWithin, schemeOf, type ListedFile, type ListingProblem } from "../../../storage/store.js";
import { isLocal } from "../../../storage/stores.js";
import type { Pattern } from "./pattern.js";

/** A folder, and which of its files are meant: those that are named, those that match, or else all. */
export interface Source {
  /** The input as it may be shown. */
  readonly typed: string;
  /** The folder's full path through any links, after which its files are named. */
  readonly path: string;
  /** The folder in its one spelling, and as it is read: at one revision, if its store has them. */
  readonly root: string;
  readonly folder: string;
  readonly named?: readonly (ListedFile | ListingProblem)[];
  readonly pattern?: Pattern;
  /** Its files are named by a list. */
  readonly isListed?: boolean;
  /** It holds the tables of an output in the dataset layout. */
  readonly isDataset?: boolean;
}

/** The size of a listed file in a store until it is selected. A list may be long, and the job may want ten files of it. */
export const SIZE_UNKNOWN = -1;

export const withSlashes = (path: string): string => path.replaceAll(sep, "/");

/** The outermost folder that a location can have: its disk, bucket, server or dataset. */
export function topOf(location: string): string {
  const top = schemeOf(location) === "hf" ? /^hf:\/\/(?:[^/]+\/){2}[^/]+/i : /^[^/]*\/\/[^/]+|^[^/]*\//;
  return top.exec(location)?.[0] ?? location;
}

export function parentOf(location: string): string {
  const top = topOf(location);
  return location.slice(0, Math.max(top.length, location.lastIndexOf("/")));
}

export interface Naming {
  /** The innermost folder that holds the sources. With several stores, buckets or servers there is one in each. */
  readonly roots: readonly string[];
  /** What goes before the names of a source's files. */
  readonly offsetOf: (source: Source) => string;
}

export function namingOf(sources: readonly Source[]): Naming {
  const roots = new Map<string, string>();
  for (const { path } of sources) {
    let root = roots.get(topOf(path)) ?? path;
    while (!isWithin(path, root)) root = parentOf(root);
    roots.set(topOf(path), root);
  }
  // Each of several roots gives its name to a folder. They are sorted, so that the order of the inputs changes no name.
  const labels = new Map<string, string>();
  for (const root of roots.size > 1 ? [...roots.values()].sort() : []) {
    const name = basename(root).replace(":", "-") || "local";
    let label = `${name}/`;
    for (let count = 2; [...labels.values()].includes(label); count++) label = `${name}-${count}/`;
    labels.set(root, label);
  }
  const offsetOf = ({ path }: Source): string => {
    const root = roots.get(topOf(path)) ?? path;
    return (labels.get(root) ?? "") + below(path, "").slice(below(root, "").length);
  };
  return { roots: [...roots.values()], offsetOf };
}

/** What goes before a file's name in messages: the root, written as the first input was. */
export function prefixOf({ roots }: Pick<Naming, "roots">, isTypedInFull: boolean): string {
  const [root, other] = roots;
  if (root === undefined || other !== undefined) return "";
  const shown = isLocal(root) && !isTypedInFull ? withSlashes(relative(".", root)) : root;
  return shown === "" ? "" : below(shown, "");
}
