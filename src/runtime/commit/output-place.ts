// Where a job's tables and its own records go, in each layout.
import { UsageError } from "../../errors.js";
import { below, schemeOf, type ListedFile, type StoreSettings } from "../../storage/store.js";
import { isLocal, type Stores } from "../../storage/stores.js";
import type { Arrangement } from "../job/output-options.js";
import { BOOKKEEPING, DATASET_BOOKKEEPING, DATASET_TABLES, MANIFEST, METADATA } from "../job/own-names.js";
import type { Runtime } from "../job/runtime.js";

export interface OutputPlace {
  /** What the user has named: a folder, or the one file. */
  readonly location: string;
  /** The folder that the job writes in. */
  readonly root: string;
  /** The folder that the names of its outputs start from. */
  readonly folder: string;
  /** The folder of its lock, its manifest and its work files. */
  readonly bookkeeping: string;
  /** The place of metadata.json. A single file has none. */
  readonly metadata?: string;
  /** The name of the one output, if there is only that. */
  readonly file?: string;
  /** Nothing but the outputs outlasts the job. */
  readonly isTraceless?: boolean;
}

export function folderPlace(root: string, layout: Arrangement["layout"] = "dpk"): OutputPlace {
  const bookkeeping = below(root, layout === "dpk" ? BOOKKEEPING : DATASET_BOOKKEEPING);
  return layout === "dpk"
    ? { location: root, root, folder: root, bookkeeping, metadata: below(root, METADATA) }
    : {
        location: root,
        root,
        folder: below(root, DATASET_TABLES),
        bookkeeping,
        metadata: below(bookkeeping, METADATA),
      };
}

/** A single file's bookkeeping is a hidden folder beside it, which only a job that may be resumed leaves there. */
export async function placeOf(
  runtime: Runtime,
  output: string,
  { layout, isSingleFile }: Arrangement,
  { store, resumes }: { store: StoreSettings | undefined; resumes: boolean },
): Promise<OutputPlace> {
  if (!isSingleFile) return folderPlace(await runtime.mount("output", output, store), layout);
  const [, parent = "", file = ""] =
    (isLocal(output) && process.platform === "win32" ? /^(.*[/\\])?(.*)$/s : /^(.*\/)?(.*)$/s).exec(output) ?? [];
  if (/^\.{0,2}$/.test(file) || parent === `${schemeOf(output) ?? ""}://`)
    throw new UsageError(`With --single-file, the output is a file, as in clean.parquet, and not ${output}.`);
  const root = await runtime.mount("output", parent || ".", store);
  const bookkeeping = below(root, `.${file}${DATASET_BOOKKEEPING}`);
  return { location: below(root, file), root, folder: root, bookkeeping, file, isTraceless: !resumes };
}

/** Refuses a place that something else has taken. `output` is its name for the user. */
export async function checkPlace(stores: Stores, place: OutputPlace, output: string): Promise<void> {
  const { location, root, folder, bookkeeping, file } = place;
  const found = await stores.stat(location);
  if (file !== undefined) {
    if (found === "folder") throw new UsageError(`The output ${output} is a folder. With --single-file, name a file.`);
    return;
  }
  if (typeof found === "object")
    throw new UsageError(`The output ${output} is a file. Name a folder. To replace the file, add --single-file.`);
  if (isLocal(root) && typeof (await stores.stat(bookkeeping)) === "object")
    throw new UsageError(
      `${below(output, bookkeeping.slice(below(root, "").length))} is a file, where the job keeps its records. Remove it.`,
    );
  // The earlier files would stay beside the new ones, and a reader would get the rows twice.
  const other = folderPlace(root, folder === root ? "dataset" : "dpk");
  if (found && (await stores.stat(below(other.bookkeeping, MANIFEST))))
    throw new UsageError(
      folder === root
        ? `${output} has the dataset layout. Add --layout dataset, or choose another output folder.`
        : `${output} has the outputs of a job in the default layout. Choose another folder: dpk-sql convert ${output} NEW --layout dataset`,
    );
}

/** The files that may be outputs. The folder of a single file may be any size, so it is not listed. */
export async function listOutputs(
  stores: Stores,
  { location, folder, file }: OutputPlace,
): Promise<readonly ListedFile[]> {
  if (file === undefined) return (await stores.list(folder, { skip: (own) => own.endsWith(`/${BOOKKEEPING}`) })).files;
  const found = await stores.stat(location);
  return typeof found === "object" ? [{ ...found, name: file }] : [];
}
