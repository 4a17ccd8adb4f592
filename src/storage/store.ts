import type { ByteSource } from "./byte-source.js";

export interface FileInfo {
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
}

export interface ListedFile extends FileInfo {
  /** The path below the listed folder, with `/`. */
  readonly name: string;
}

export interface Listing {
  readonly files: readonly ListedFile[];
  /** What could not be looked into, each with a clause that says why. */
  readonly problems: readonly { readonly name: string; readonly isFolder: boolean; readonly cause: string }[];
}

export interface ListOptions {
  /** Whether to leave out a folder, by its location. */
  readonly skip: (location: string) => boolean;
  readonly signal?: AbortSignal;
}

/** A place that holds files. A location is a local path or a URL; one below a folder is `folder/name`. */
export interface Store {
  /** The one spelling of a location, so that two can be compared. It need not exist. */
  resolve(location: string): Promise<string>;
  stat(location: string): Promise<FileInfo | "folder" | undefined>;
  /** All files at any depth, in any order. */
  list(folder: string, options: ListOptions): Promise<Listing>;
  open(location: string): Promise<ByteSource>;
  read(location: string): Promise<Uint8Array>;
  /** The file appears whole or not at all. */
  write(location: string, bytes: Uint8Array | string): Promise<void>;
  /** Moves a local file into the store. It appears whole or not at all. */
  publish(path: string, location: string): Promise<void>;
  /** Removes a file if it is there, and the folders below `root` that this leaves empty. */
  remove(location: string, root: string): Promise<void>;
}

export function below(folder: string, name: string): string {
  return folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

export function isWithin(location: string, folder: string): boolean {
  return location === folder || location.startsWith(below(folder, ""));
}
