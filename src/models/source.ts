import { hash } from "node:crypto";
import { basename, join } from "node:path";
import { cacheFolder } from "../cache-folder.js";
import { InputError } from "../errors.js";
import { below, type ListedFile } from "../storage/store.js";
import { isLocal, type Stores } from "../storage/stores.js";
import { cacheFile } from "./cache-file.js";

/** Where a model's files come from. */
export interface ModelSource {
  /** A location that keeps giving these files. */
  readonly pinned: string;
  find(name: string): Promise<Pick<ListedFile, "name" | "version"> | undefined>;
  /** The local path of a file that was found. It is downloaded unless the cache has it. */
  fetch(name: string): Promise<string>;
  close(): void;
}

/** A model in a folder of any store. A file in place of the folder stands for the model's file `main`. */
export async function folderSource(
  stores: Stores,
  location: string,
  main: string,
  signal?: AbortSignal,
): Promise<ModelSource> {
  const root = await stores.stat(location);
  if (!root) throw new InputError("it does not exist. Give a folder, or a name on the hub such as owner/name.");
  const stat = async (name: string) => {
    if (root !== "folder") return name === main ? { ...root, name, location } : undefined;
    if (name.startsWith("*.")) {
      const { files } = await stores.list(location, { signal, skip: () => true });
      const [file, other] = files.filter((own) => own.name.endsWith(name.slice(1)) && !own.name.includes("/"));
      if (file && other) throw new InputError(`it has both ${file.name} and ${other.name}. Name the file to use.`);
      return file && { ...file, location: below(location, file.name) };
    }
    const found = await stores.stat(below(location, name));
    return typeof found === "object" ? { ...found, name, location: below(location, name) } : undefined;
  };
  return {
    pinned: location,
    async find(name) {
      const file = await stat(name);
      return file && { name: file.name, version: `${file.size}-${file.version}` };
    },
    async fetch(name) {
      const file = await stat(name);
      if (!file) throw new InputError(`it has lost its file ${name}. Run the job again when it is at rest.`);
      if (isLocal(location)) return file.location;
      // ONNX keeps large weights in a file beside the network, so the two must share a folder, and a version.
      const twin = await stat(name.endsWith(".onnx_data") ? name.replace(/_data$/, "") : `${name}_data`);
      const versions = [file, ...(twin ? [twin] : [])].map((own) => `${own.location} ${own.size} ${own.version}`);
      const path = join(cacheFolder(), "models", hash("sha256", versions.sort().join()).slice(0, 24), basename(name));
      await cacheFile(path, (scratch) => stores.download(file, scratch, signal), signal);
      return path;
    },
    close: () => undefined,
  };
}
