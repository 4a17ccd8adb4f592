import { causeOf } from "../../errors.js";
import type { KeyFile } from "../../plan/tasks.js";
import { below, isWithin } from "../../storage/store.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import { INDEX_FORMAT, INDEX_MANIFEST, type IndexManifest, type IndexTarget } from "../job/open-index.js";
import { INDEX_EXTENSION } from "../job/own-names.js";

/** Changes when an index that the job reads or saves does. */
export async function indexVersions({ stores, indexes }: Job): Promise<unknown[]> {
  const versions = [...indexes.values()].map(async ({ source, target }) => {
    const isInPlace = target && source?.files.every(({ location }) => isWithin(location, target.folder));
    return [isInPlace ? "" : source?.version, target && (await stores.stat(below(target.folder, INDEX_MANIFEST)))];
  });
  return Promise.all(versions);
}

/** Puts work files in place as the index, and removes those of the one that it replaces. */
export async function saveIndex(
  { stores, output }: Job,
  { folder, parameters }: IndexTarget,
  version: string,
  parts: readonly KeyFile[],
): Promise<void> {
  try {
    const files = parts.map(({ rows }, part) => ({
      name: `keys-${fingerprint(version, part)}${INDEX_EXTENSION}`,
      rows,
    }));
    for (const [part, { name }] of files.entries()) await stores.publish(below(folder, name), parts[part]?.path ?? "");
    const manifest: IndexManifest = { format: INDEX_FORMAT, parameters, files };
    await stores.write(below(folder, INDEX_MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`);
    for (const { name } of (await stores.list(folder)).files) {
      const isStale = /^keys-[\w-]+\.dpk-index$/.test(name) && !files.some((file) => file.name === name);
      if (isStale) await stores.remove(below(folder, name), folder);
    }
    if (!isWithin(folder, output ?? "")) await (await stores.of(folder)).flush?.();
  } catch (error) {
    throw new Error(`The index ${folder} cannot be written: ${causeOf(error)}.`, { cause: error });
  }
}
