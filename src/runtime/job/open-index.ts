// An index is a folder: parquet files of keys, and a manifest that names them. The manifest is written last, so a
// reader finds the old index or the new one, whole.
import { causeOf, UsageError } from "../../errors.js";
import type { SourceFile } from "../../plan/partition.js";
import type { Plan } from "../../plan/plan.js";
import type { PlannedIndex } from "../../plan/step.js";
import { below, isWithin } from "../../storage/store.js";
import type { Stores } from "../../storage/stores.js";
import { fingerprint } from "./fingerprint.js";
import { BOOKKEEPING, DATASET_BOOKKEEPING, INDEX_EXTENSION } from "./own-names.js";
import type { Runtime } from "./runtime.js";

export const INDEX_FORMAT = 1;
export const INDEX_MANIFEST = `manifest${INDEX_EXTENSION}`;
const DPK_SNAPSHOT = /^hash_collector_\d+$/;

type Parameters = PlannedIndex["parameters"];

export interface IndexManifest {
  readonly format: number;
  readonly parameters: Parameters;
  readonly files: readonly { readonly name: string; readonly rows: number }[];
}

export interface IndexTarget {
  readonly folder: string;
  readonly parameters: Parameters;
}

export interface StoredIndex {
  readonly folder: string;
  readonly version: string;
  /** A file without `rows` is one of DPK's pickles. */
  readonly files: readonly (SourceFile & { readonly rows?: number })[];
}

/** What a step does with indexes. */
export interface Indexes {
  readonly source?: StoredIndex;
  /** An index that the target replaces, and that the step does not read. */
  readonly replaced?: StoredIndex;
  readonly target?: IndexTarget;
}

async function readManifest(stores: Stores, folder: string): Promise<IndexManifest> {
  const text = (await stores.read(below(folder, INDEX_MANIFEST))).toString();
  let manifest: Partial<IndexManifest> | null = null;
  try {
    manifest = JSON.parse(text) as Partial<IndexManifest> | null;
  } catch {
    // Reported below.
  }
  if (typeof manifest?.format === "number" && manifest.format > INDEX_FORMAT)
    throw new UsageError(`The index ${folder} is from a later dpk-sql (format ${manifest.format}). Upgrade.`);
  if (manifest?.format === INDEX_FORMAT && manifest.parameters && Array.isArray(manifest.files))
    return manifest as IndexManifest;
  throw new UsageError(`The index ${folder} is damaged: ${INDEX_MANIFEST} cannot be read. Save it again.`);
}

const OWN_FOLDERS = [BOOKKEEPING, DATASET_BOOKKEEPING];

function checkParameters(folder: string, stored: Parameters, wanted: Parameters): void {
  const names = stored.transform === wanted.transform ? Object.keys({ ...stored, ...wanted }) : ["transform"];
  const changed = names.filter((name) => stored[name] !== wanted[name]);
  const said = (values: Parameters): string => changed.map((name) => `${name} ${values[name] ?? "none"}`).join(", ");
  if (changed.length > 0)
    throw new UsageError(
      `The index ${folder} was made with ${said(stored)}, and this job has ${said(wanted)}. Use the same, or save it anew.`,
    );
}

/** DPK's scripts look for a job's index in OUT/snapshot. Ours is with the bookkeeping, and is newer than a pickle there. */
async function actualFolder(stores: Stores, named: string): Promise<string> {
  const isIndex = async (folder: string): Promise<boolean> =>
    (await stores.stat(below(folder, INDEX_MANIFEST))) !== undefined;
  for (const bookkeeping of named.endsWith("/snapshot") ? OWN_FOLDERS : []) {
    const own = named.replace(/snapshot$/, `${bookkeeping}/snapshot`);
    if ((await isIndex(own)) && !(await isIndex(named))) return own;
  }
  return named;
}

async function openSource(stores: Stores, named: string, wanted?: Parameters): Promise<StoredIndex> {
  const folder = await actualFolder(stores, named);
  const found = await stores.stat(folder);
  if (found !== "folder") throw new UsageError(`The index ${folder} ${found ? "is no folder" : "does not exist"}.`);
  const listed = new Map(
    (await stores.list(folder)).files.map(({ name, ...file }) => [name, { ...file, location: below(folder, name) }]),
  );
  const pickles = [...listed].flatMap(([name, file]) => (DPK_SNAPSHOT.test(name) ? file : []));
  if (!listed.has(INDEX_MANIFEST) && pickles.length === 0)
    throw new UsageError(`${folder} holds no index: it has neither ${INDEX_MANIFEST} nor DPK's hash_collector_1.`);
  const manifest = listed.has(INDEX_MANIFEST) ? await readManifest(stores, folder) : undefined;
  if (wanted) checkParameters(folder, manifest?.parameters ?? { transform: "ededup" }, wanted);
  const files = manifest?.files.map(({ name, rows }) => {
    const file = listed.get(name);
    if (!file) throw new UsageError(`The index ${folder} is damaged: it lacks ${name}. Copy or save it again.`);
    return { ...file, rows };
  });
  return { folder, version: fingerprint(files ?? pickles), files: files ?? pickles };
}

/** Finds the indexes that steps read, and checks the places where they save theirs, before the work. By step. */
export async function openIndexes(
  runtime: Runtime,
  plan: Plan,
  output: string | undefined,
): Promise<Map<number, Indexes>> {
  const { stores } = runtime;
  const opened = new Map<number, Indexes>();
  // One in the output folder has that folder's credentials.
  const mount = async (location: string): Promise<string> =>
    output !== undefined && isWithin(location, output) ? location : runtime.mount("index", location);
  for (const [at, step] of plan.steps.entries()) {
    const index = step.kind === "rows" ? step.exchange?.index : undefined;
    if (!index) continue;
    const { read, save } = index;
    const parameters = { transform: step.name, ...index.parameters };
    try {
      const from = read === undefined ? undefined : await mount(read);
      const folder = save === undefined || output === undefined ? undefined : await mount(save);
      // So that one command serves the first month and all later ones.
      const isFirst = from !== undefined && read === save && (await stores.list(from)).files.length === 0;
      if (isFirst) runtime.reporter.notice(`There is no index in ${from} yet, so ${step.name} starts a new one.`);
      const source =
        from === undefined
          ? undefined
          : isFirst
            ? { folder: from, version: "", files: [] }
            : await openSource(stores, from, parameters);
      if (folder !== undefined) await checkTarget(stores, folder, output ?? "", [...opened.values()]);
      const isUnread =
        folder !== undefined &&
        folder !== source?.folder &&
        !OWN_FOLDERS.some((own) => isWithin(folder, below(output ?? "", own)));
      // A folder that holds no index, or a damaged one, has nothing to lose.
      const replaced = isUnread ? await openSource(stores, folder).catch(() => undefined) : undefined;
      opened.set(at, { source, replaced, target: folder === undefined ? undefined : { folder, parameters } });
    } catch (error) {
      throw error instanceof UsageError
        ? error
        : new UsageError(`${step.name} cannot reach its index: ${causeOf(error)}.`);
    }
  }
  return opened;
}

async function checkTarget(stores: Stores, folder: string, output: string, others: readonly Indexes[]): Promise<void> {
  if (others.some(({ target }) => target?.folder === folder))
    throw new UsageError(`Two steps would save their index in ${folder}. Give each a folder of its own.`);
  if (isWithin(folder, output)) return;
  const probe = below(folder, `probe${INDEX_EXTENSION}`);
  await stores.write(probe, "");
  await stores.remove(probe, folder);
}
