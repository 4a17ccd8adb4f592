import { UsageError } from "../../errors.js";

export const DEFAULT_BRANCH = "main";

export interface Address {
  /** `owner/name`. */
  readonly dataset: string;
  readonly revision: string;
  /** Without a slash at either end. The dataset's top is "". */
  readonly path: string;
}

/** The hub's own references have a known number of parts, so their slashes need no escape. */
const LOCATION =
  /^hf:\/\/datasets\/(\w[\w.-]*\/\w[\w.-]*)(?:@(refs\/(?:pr\/\d+|convert\/[\w.-]+)|[^/]+))?(?:\/(.*))?$/is;

export const isCommit = (revision: string): boolean => /^[\da-f]{40}$/.test(revision);
export const escapePath = (path: string): string => path.split("/").map(encodeURIComponent).join("/");

export function parseAddress(location: string): Address {
  const [, dataset, revision = DEFAULT_BRANCH, path = ""] = LOCATION.exec(location) ?? [];
  if (dataset === undefined)
    throw new UsageError(`${location} names no dataset. Write hf://datasets/owner/name[@revision]/path.`);
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.includes("..") || /^\.\.?$/.test(revision))
    throw new UsageError(`${location} has ".." in it. Write the path from the dataset's top.`);
  return { dataset, revision: revision.replace(/%(2f|25)/gi, decodeURIComponent), path: parts.join("/") };
}

export function locationOf({ dataset, revision, path }: Address): string {
  const at = revision === DEFAULT_BRANCH ? "" : `@${revision.replace(/[%/]/g, encodeURIComponent)}`;
  return `hf://datasets/${dataset}${at}${path && `/${path}`}`;
}
