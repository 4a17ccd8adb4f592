export interface FileInfo {
  readonly size: number;
  /** Changes whenever the contents do: an ETag, a hash or a time. `stat` and `list` must agree on it. */
  readonly version: string;
}

export interface ListedFile extends FileInfo {
  /** The path below the listed folder, with `/`. */
  readonly name: string;
}

/** A file or folder that a listing could not look into. */
export interface ListingProblem {
  readonly name: string;
  readonly isFolder: boolean;
  /** A clause such as "it is a link to nothing." */
  readonly cause: string;
}

export interface ListOptions {
  /** Says, by its location, that a folder's files are not wanted. A store may ignore it. */
  readonly skip?: (location: string) => boolean;
  /** Says, by its path below the listed folder, that a folder may hold wanted files. A store may ignore it. */
  readonly enter?: (name: string) => boolean;
  readonly signal?: AbortSignal;
}

export interface ReadOptions {
  /** Only these bytes, which lie within the file. */
  readonly range?: { readonly offset: number; readonly length: number };
  /** The version that was listed. A store that can should fail if the file has another by now. */
  readonly version?: string;
}

/**
 * A place that holds files. A location is a URL, or a local path; one below a folder is `folder/name`, with the name
 * as it is, never escaped. An error's message says what is wrong and what to do, and holds no secret.
 */
export interface Store {
  /** A folder exists if it has a file. Nothing, if there is no such file or folder. */
  stat(location: string): Promise<FileInfo | "folder" | undefined>;
  /** The files at any depth, in any order. None, if there is no such folder. */
  list(folder: string, options?: ListOptions): AsyncIterable<ListedFile | ListingProblem>;
  read(location: string, options?: ReadOptions): Promise<Uint8Array>;
  /** Creates or replaces a file, which appears whole or not at all. */
  write(location: string, bytes: Uint8Array): Promise<void>;
  /** Removing a file that is not there is no error. */
  remove(location: string): Promise<void>;

  /** As `write`, from a local file that may be larger than memory. The caller may remove it once this resolves. */
  upload?(location: string, path: string, options?: { readonly signal?: AbortSignal }): Promise<void>;
  /** As `write`, from another file of this store, so that a cluster's outputs do not pass through its driver. */
  copy?(location: string, from: string, options?: { readonly signal?: AbortSignal }): Promise<void>;
  /** The one spelling of a location, so that two can be compared. It need not exist. */
  resolve?(location: string): Promise<string>;
  /** A location that keeps giving what this one holds now, for a store with revisions. */
  pin?(location: string): Promise<string>;
  /** Called on an output folder before the work: fails if it may not be written, and clears a dead job's leftovers. */
  prepareOutput?(folder: string): Promise<void>;
  /** For a store that holds changes back to make them together. Until then, only this instance need see them. */
  flush?(): Promise<void>;
  /** The settings of a DuckDB secret with which httpfs can scan this store's locations. Asked before each scan. */
  httpfsSecret?(): Promise<Readonly<Record<string, string | boolean>>>;
  /** Called when the job ends, however it does. What has not been flushed is dropped. */
  close?(): Promise<void>;
}

/** A store's credentials and other settings, with keys in snake case. Plain JSON. */
export type StoreSettings = Readonly<Record<string, unknown>>;

export interface StoreContext {
  /** Counts a request that is tried again, for the job's statistics. */
  readonly onRetry: () => void;
}

/** A kind of store. The driver and each worker open their own. */
export interface StoreDefinition {
  /** The scheme of its URLs, without `://`. DPK's `da_class` selects it by this name too. */
  readonly scheme: string;
  /** `import.meta.url` of the module that exports it, so that workers can load it. A plug-in need not give it. */
  readonly module?: string;
  readonly open: (settings: StoreSettings, context: StoreContext) => Store | Promise<Store>;
}

export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
}

export function below(folder: string, name: string): string {
  return folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

export function isWithin(location: string, folder: string): boolean {
  return location === folder || location.startsWith(below(folder, ""));
}
