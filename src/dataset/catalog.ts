import { resolve } from "node:path";
import * as builtIn from "../../transforms/index.js";
import type { AnyDefinition } from "../authoring/definition.js";
import { definitionOf, type AnyTransform } from "../authoring/transform.js";
import { UsageError } from "../errors.js";
import type { StoreDefinition } from "../storage/store.js";
import { listNames, suggest } from "../suggest.js";
import type { RegistryEntry } from "./registry-file.js";

/** Where transforms come from, besides the built-in ones. */
export interface Plugins {
  /** `.ts`, `.js` or `.sql` files, or packages. */
  readonly plugins?: readonly string[];
  /** A JSON file that maps transforms' names to packages. */
  readonly registry?: string;
  /** Lets a package that the registry names be installed, into a cache. */
  readonly install?: boolean;
}

const BUILT_IN = Object.values<AnyTransform>(builtIn).map(definitionOf);

/** The command convert is a job whose one step does nothing. A plug-in's transform of that name hides it. */
const CONVERT: AnyDefinition = {
  name: "convert",
  summary: "Change the format, the compression or the layout of tables, and nothing else.",
};

/** The transforms that can be called by name. */
export class Catalog {
  /** The stores that its plug-ins export. */
  readonly stores: StoreDefinition[] = [];
  readonly #definitions = new Map(BUILT_IN.map((definition) => [definition.name, definition]));
  readonly #origins = new Map<string, string>();
  readonly #registered = new Map<string, RegistryEntry>();
  #mayInstall = false;

  get all(): AnyDefinition[] {
    return [...this.#definitions.values()].sort((a, b) => a.name.localeCompare(b.name, "en"));
  }

  /** The names in a registry whose packages have not been loaded. */
  get registered(): string[] {
    return [...this.#registered.keys()].filter((name) => !this.#definitions.has(name));
  }

  /** Paths start from `folder`. The loaders are imported on demand, since most jobs have no plug-in. */
  async add({ plugins = [], registry, install = false }: Plugins, folder = "."): Promise<this> {
    this.#mayInstall ||= install;
    for (const plugin of plugins) await this.#load(plugin, folder);
    if (registry === undefined) return this;
    for (const [name, entry] of await (await import("./registry-file.js")).readRegistry(registry))
      this.#registered.set(name, entry);
    return this;
  }

  /** `commands` are other words that the name may be a misspelling of. */
  async find(typed: string, commands: readonly string[] = []): Promise<AnyDefinition> {
    const name = typed.replaceAll("-", "_");
    const entry = this.#registered.get(name);
    if (entry && !this.#origins.has(name)) {
      const { plugin, folder } = await (await import("./registry-file.js")).locate(name, entry, this.#mayInstall);
      await this.#load(plugin, folder);
      if (!this.#origins.has(name))
        throw new UsageError(`The registry gives ${plugin} for ${name}, but that exports no transform of this name.`);
    }
    const found = this.#definitions.get(name) ?? (name === CONVERT.name ? CONVERT : undefined);
    if (found) return found;
    if (/\.([cm]?[jt]s|sql)$/i.test(typed))
      throw new UsageError(
        `${typed} is a plug-in. Call its transform by name: dpk-sql <name> IN OUT --plugin ${typed}`,
      );
    const names = [...this.all.map((definition) => definition.name), ...this.registered];
    const nearest =
      suggest(typed, [...names, ...commands, CONVERT.name]) || " If it is your own, name its file with --plugin.";
    throw new UsageError(`There is no transform "${typed}".${nearest} There are: ${listNames(names)}.`);
  }

  /** A plug-in's transform hides a built-in one of its name, so that a new built-in breaks nobody's job. */
  async #load(plugin: string, folder: string): Promise<void> {
    const { definitions, stores } = await (await import("./plugins.js")).readPlugin(plugin, folder);
    this.stores.push(...stores);
    for (const definition of definitions) {
      const [known, origin] = [this.#origins.get(definition.name), definition.module ?? resolve(folder, plugin)];
      if (known !== undefined && known !== origin)
        throw new UsageError(`Both ${known} and ${origin} define ${definition.name}. Rename one.`);
      this.#origins.set(definition.name, origin);
      this.#definitions.set(definition.name, definition);
    }
  }
}
