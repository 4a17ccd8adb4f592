import { existsSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { checkDefinition } from "../authoring/check-definition.js";
import { defineTransform } from "../authoring/define-transform.js";
import type { AnyDefinition } from "../authoring/definition.js";
import { definitionsIn, resolvePackage, storesIn } from "../authoring/modules.js";
import type { Transform } from "../authoring/transform.js";
import { messageOf, UsageError } from "../errors.js";
import { parseTypedFile } from "../formats/text/typed-file.js";
import type { StoreDefinition } from "../storage/store.js";
import { sqlFileDefinition } from "./sql-file.js";

const MODULE_FILE = /\.[cm]?[jt]s$/;

/** A file, a package's folder, or the name of a package installed in or above `folder`. */
async function addressOf(plugin: string, folder: string): Promise<string> {
  const path = resolve(folder, plugin);
  const found = statSync(path, { throwIfNoEntry: false });
  if (found?.isFile()) {
    if (MODULE_FILE.test(path)) return pathToFileURL(realpathSync(path)).href;
    if (/\.(tgz|tar\.gz)$/i.test(path))
      throw new UsageError(`The plug-in ${plugin} is a packed package. Install it with npm, and give its name.`);
    throw new UsageError(`The plug-in ${plugin} is no .ts, .js or .sql file.`);
  }
  const isPath = /^[./]/.test(plugin);
  const inFolder =
    found && existsSync(`${path}/package.json`) ? await resolvePackage(await entryOf(path), path) : undefined;
  const address = inFolder ?? (isPath ? undefined : await resolvePackage(plugin, folder));
  if (address !== undefined) return address;
  if (found)
    throw new UsageError(`The plug-in ${plugin} is a folder without a package's entry point. Name the file in it.`);
  if (isPath || MODULE_FILE.test(plugin)) throw new UsageError(`The plug-in ${plugin} does not exist.`);
  throw new UsageError(
    `The plug-in ${plugin} is no file and no installed package. To install it: npm install ${plugin}`,
  );
}

/** A package with `exports` finds itself by name; any other by its folder. */
async function entryOf(folder: string): Promise<string> {
  const { name, exports } = await parseTypedFile(
    `${folder}/package.json`,
    (text) => JSON.parse(text) as { name?: string; exports?: unknown },
  );
  return exports !== undefined && name !== undefined ? name : folder;
}

export interface Plugin {
  readonly definitions: readonly AnyDefinition[];
  readonly stores: readonly StoreDefinition[];
}

export async function readPlugin(plugin: string, folder: string): Promise<Plugin> {
  if (/\.sql$/i.test(plugin)) {
    const path = folder === "." ? plugin : resolve(folder, plugin);
    const definition = await parseTypedFile(path, (text) => sqlFileDefinition(path, text));
    checkDefinition(definition);
    return { definitions: [{ ...definition, module: pathToFileURL(path).href }], stores: [] };
  }
  const address = await addressOf(plugin, resolve(folder));
  const definitions = await definitionsIn(address).catch((cause: unknown) => {
    const reason = messageOf(cause)
      .replace(/\nRequire stack:[^]*/, "")
      .replace(/\s*\n\s*/g, " ");
    const remedy = /^Cannot find (module|package) '[^./]/.test(reason)
      ? ". Install it with npm, in the plug-in's folder or above."
      : "";
    throw new UsageError(`The plug-in ${plugin} cannot be loaded: ${reason}${remedy}`, { cause });
  });
  const stores = await storesIn(address);
  if (definitions.length + stores.length > 0) return { definitions, stores };
  throw new UsageError(
    `The plug-in ${plugin} exports no transform. Export what defineTransform or defineStore returns.`,
  );
}

/**
 * The transforms of a `.ts`, `.js` or `.sql` file or of a package, by their names. They run on the workers.
 *
 * @example
 * const { word_count } = await loadPlugin("./word_count.ts");
 */
export async function loadPlugin(plugin: string): Promise<Record<string, Transform>> {
  const { definitions } = await readPlugin(plugin, ".");
  return Object.fromEntries(definitions.map((definition) => [definition.name, defineTransform(definition)]));
}
