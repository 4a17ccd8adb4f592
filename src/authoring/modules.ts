import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Jiti } from "jiti";
import { codeOf } from "../errors.js";
import { packageFile } from "../package-files.js";
import { isStoreDefinition } from "../storage/define-store.js";
import type { StoreDefinition } from "../storage/store.js";
import type { AnyDefinition } from "./definition.js";
import { definitionOf, isTransform } from "./transform.js";

let loader: Promise<Jiti> | undefined;

/** Compiles TypeScript, and lets a plug-in import this package and Arrow wherever they are installed. */
async function jiti(): Promise<Jiti> {
  return (loader ??= import("jiti").then(({ createJiti }) => {
    const arrow = createRequire(import.meta.url)
      .resolve("apache-arrow")
      .replace(/\.js$/, ".mjs");
    const alias = {
      "dpk-sql/testing": packageFile("dist/src/testing/index.js"),
      "dpk-sql": packageFile("dist/src/index.js"),
      "apache-arrow": arrow,
    };
    return createJiti(import.meta.url, { alias, nativeModules: ["apache-arrow"] });
  }));
}

/** The address of an installed package as a module in `folder` would find it. */
export async function resolvePackage(name: string, folder: string): Promise<string | undefined> {
  return (await jiti()).esmResolve(name, { parentURL: pathToFileURL(`${folder}/_`), try: true });
}

async function importModule(url: string): Promise<Record<string, unknown>> {
  if (!/\.[cm]?tsx?$/.test(url)) {
    try {
      return (await import(url)) as Record<string, unknown>;
    } catch (error) {
      // The compiler takes long to load, so plain JavaScript gets it only if an import or its syntax needs it.
      if (!(error instanceof SyntaxError) && !codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    }
  }
  return (await jiti()).import(fileURLToPath(url));
}

async function exportsOf(url: string): Promise<unknown[]> {
  const exported = await importModule(url);
  // What CommonJS exports may be found only under `default`.
  const inner: unknown[] = typeof exported.default === "object" ? Object.values(exported.default ?? {}) : [];
  return [...new Set([...Object.values(exported), exported.default, ...inner])];
}

/** The transforms that a module exports, each knowing that address. */
export async function definitionsIn(url: string): Promise<AnyDefinition[]> {
  const definitions = new Set((await exportsOf(url)).filter(isTransform).map(definitionOf));
  return [...definitions].map((definition) => ({ ...definition, module: url }));
}

export async function storesIn(url: string): Promise<StoreDefinition[]> {
  return (await exportsOf(url)).filter(isStoreDefinition).map((definition) => ({ ...definition, module: url }));
}

/** The address from which a worker can import a module. The running script has none: importing it would run it again. */
export function importableAddress(module: string | undefined): string | undefined {
  const url = module === undefined || module.startsWith("file:") ? module : pathToFileURL(module).href;
  try {
    return url === pathToFileURL(realpathSync(process.argv[1] ?? "")).href ? undefined : url;
  } catch {
    return url;
  }
}
