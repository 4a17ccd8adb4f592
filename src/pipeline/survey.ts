// What a pipeline file needs in order to run somewhere else, found without the values of its variables.
import { existsSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { snakeCase, type OptionSchema } from "../authoring/option-schema.js";
import type { Catalog } from "../dataset/catalog.js";
import { parseTypedFile } from "../formats/text/typed-file.js";
import { packModules } from "../runtime/cluster/plugin-bundle.js";
import { secretsIn } from "../storage/secrets.js";
import { readPipeline, SETTINGS } from "./pipeline-file.js";
import { referencesIn } from "./variables.js";
import { YamlFile, type Entry } from "./yaml-file.js";

export interface Survey {
  /** In base64, by their full paths: the pipeline file, its plug-ins and its registry. */
  readonly files: Readonly<Record<string, string>>;
  /** Those that must be given, each with the default that the file has. Nothing, if its variables say where they are. */
  readonly folders?: { readonly input?: string; readonly output?: string };
  /** Each with its default, if it needs no value. */
  readonly variables: ReadonlyMap<string, string | undefined>;
  /** The variables that hold secrets. */
  readonly secrets: ReadonlySet<string>;
}

const FOLDERS = ["input", "output"];
const isPortable = (path: string): boolean => isAbsolute(path) || path.includes("://") || path.startsWith("${");

class Surveyor {
  readonly variables = new Map<string, string | undefined>();
  readonly secrets = new Set<string>();
  readonly #file: YamlFile;

  constructor(file: YamlFile) {
    this.#file = file;
  }

  /** Notes the variables at any depth. */
  async read(node: unknown): Promise<unknown> {
    return this.#file.at(node, () =>
      this.#file.plain(node, (text) => {
        for (const [name, fallback] of referencesIn(text)) {
          const known = this.variables.has(name) ? this.variables.get(name) : fallback;
          // An empty value gives each place its own default.
          this.variables.set(name, known === fallback ? known : [known, fallback].includes(undefined) ? undefined : "");
        }
        return text;
      }),
    );
  }

  async checkOptions(owner: string, schema: OptionSchema, entries: readonly Entry[]): Promise<void> {
    for (const { key, keyNode, value } of entries) {
      const [, option] =
        Object.entries(schema).find(([own]) =>
          [snakeCase(own), `${owner}_${snakeCase(own)}`].includes(snakeCase(key)),
        ) ?? [];
      const given = await this.read(value);
      const { type } = option?.settings ?? {};
      // A store's settings in one text may have any key.
      const secret = option?.settings.secret ?? (schema === SETTINGS && type === "dict" && typeof given === "string");
      for (const text of secretsIn(secret && typeof given === "number" ? String(given) : given, secret)) {
        const name = /^\$\{(\w+)(:-)?\}$/.exec(text)?.[1];
        if (name === undefined)
          throw this.#file.error(keyNode, `${key} holds a secret, which would be shown. Write a variable: \${NAME}.`);
        this.secrets.add(name);
      }
      const paths: unknown[] = type === "path" ? [given] : type === "paths" ? [given].flat() : [];
      if (paths.some((path) => typeof path === "string" && path !== "" && !isPortable(path)))
        throw this.#file.error(keyNode, `${key} is a path on this machine. Give a URL, or a full path in the image.`);
    }
  }
}

export async function surveyPipeline(path: string, catalog: Catalog): Promise<Survey> {
  const file = await parseTypedFile(path, (text) => new YamlFile(path, text));
  const surveyor = new Surveyor(file);
  const entries = file.entries(file.root, "a pipeline file");
  const valueOf = (name: string): unknown => entries.find(({ key }) => key === name)?.value;
  const textOf = (name: string): string | undefined =>
    file.kindOf(valueOf(name)) === "text" ? file.text(valueOf(name), name) : undefined;

  const [input, output] = FOLDERS.map(textOf).map((folder) => (folder && isPortable(folder) ? folder : undefined));
  const hasOwnFolders = input !== undefined && output !== undefined && (input + output).includes("${");
  const fixed = (folder: string | undefined): string | undefined => (folder?.includes("${") ? undefined : folder);
  const apart = ["steps", "plugins", "registry"];
  const settings = entries.filter(
    ({ key }) =>
      !apart.includes(key) && (!FOLDERS.includes(key) || hasOwnFolders || fixed(key === "input" ? input : output)),
  );
  await surveyor.checkOptions("", SETTINGS, settings);

  const plugins = [file.plain(valueOf("plugins"), String) ?? []].flat().map(String);
  const registry = textOf("registry");
  const folder = dirname(path);
  await file.at(valueOf("plugins"), () => catalog.add({ plugins }, folder));
  await file.at(valueOf("registry"), () => catalog.add({ registry: registry && resolve(folder, registry) }));
  for (const node of file.kindOf(valueOf("steps")) === "list" ? file.items(valueOf("steps"), "steps") : []) {
    const [step] = file.kindOf(node) === "map" ? file.entries(node, "a step") : [];
    const name = step?.key ?? file.text(node, "a step");
    const definition = ["sql", "where"].includes(name) ? undefined : await file.at(node, () => catalog.find(name));
    await surveyor.read(node);
    if (definition && file.kindOf(step?.value) === "map")
      await surveyor.checkOptions(definition.name, definition.options ?? {}, file.entries(step?.value, name));
  }

  const { variables, secrets } = surveyor;
  for (const name of secrets) variables.delete(name);
  // The rest can be checked only with a value for each variable.
  if (![...variables.values()].includes(undefined))
    await readPipeline(path, catalog, Object.fromEntries([...secrets].map((name) => [name, "0"])), FOLDERS);
  // What has a full path, or is a package's name, is taken to be in the image.
  const beside = [...plugins, registry ?? []].flat().filter((own) => !isAbsolute(own));
  const paths = [resolve(path), ...beside.map((own) => resolve(folder, own)).filter(existsSync)];
  const parcels = packModules(paths.map((own) => pathToFileURL(own).href));
  const empty = parcels.findIndex(({ files }) => Object.keys(files).length === 0);
  if (empty >= 0)
    throw file.error(
      valueOf("plugins"),
      `${paths[empty] ?? ""} is a folder. Install it in the image, and give its name.`,
    );
  return {
    files: Object.fromEntries(parcels.flatMap(({ files }) => Object.entries(files))),
    folders: hasOwnFolders ? undefined : { input: fixed(input), output: fixed(output) },
    variables,
    secrets,
  };
}
