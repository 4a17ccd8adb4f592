// A plug-in's files on their way from the driver to a worker.
import { existsSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { UsageError } from "../../errors.js";
import { packageFile } from "../../package-files.js";
import { isWithin } from "../../storage/store.js";
import type { PluginBundle } from "../executors/protocol.js";

const MOST_BYTES = 16e6;
const SOURCE = /\.[cm]?[jt]sx?$/;
/** A match in a comment or a string only sends a file too many. */
const RELATIVE = /(?:\bfrom|\bimport|\b(?:import|require|resolve|URL)\s*\()\s*(["'`])(\.\.?(?:\/.*?)?)\1/g;
const BESIDE = /\bURL\s*\(\s*(["'`])(.+?)\1\s*,\s*import\.meta\.url/g;
const EXTENSIONS = [".ts", ".js", ".mts", ".mjs", ".cts", ".cjs", ".tsx", ".json"];

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** Every file that a compiler or Node might take for this path. */
function filesAt(path: string): string[] {
  const endings = ["", ...EXTENSIONS, ...EXTENSIONS.map((extension) => `/index${extension}`)];
  return [path.replace(/\.([cm]?)js$/, ".$1ts"), ...endings.map((ending) => path + ending)].filter(isFile);
}

function ancestorsOf(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...ancestorsOf(dirname(path))];
}

function pack(module: string): PluginBundle {
  const files: Record<string, string> = {};
  const paths = new Set([fileURLToPath(module)]);
  let bytes = 0;
  for (const path of paths) {
    if (isWithin(path, packageFile("dist")) || !isFile(path)) continue;
    if ((bytes += statSync(path).size) > MOST_BYTES) {
      throw new UsageError(
        `The plug-in ${fileURLToPath(module)} and the files that it names have more than ${MOST_BYTES / 1e6} MB, ` +
          `too much to send to the workers. Make ${path} a resource, or part of a package in their image.`,
      );
    }
    const contents = readFileSync(path);
    files[path] = contents.toString("base64");
    if (!SOURCE.test(path)) continue;
    const named = [RELATIVE, BESIDE].flatMap((pattern) => [...contents.toString().matchAll(pattern)]);
    for (const [, , name = ""] of named) for (const file of filesAt(resolve(dirname(path), name))) paths.add(file);
    // It says whether a file is a module.
    const manifest = ancestorsOf(path).find((folder) => isFile(join(folder, "package.json")));
    if (manifest !== undefined) paths.add(join(manifest, "package.json"));
  }
  return { module, files };
}

export function packModules(modules: readonly string[]): PluginBundle[] {
  return [...new Set(modules)].map(pack);
}

/** Where a worker's packages are: beside its dpk-sql, or in a clone of it. */
function installedPackages(): string {
  const parent = dirname(packageFile(""));
  return basename(parent) === "node_modules" ? parent : packageFile("node_modules");
}

/** Gives the module's address on this machine. It is written into `folder` unless the same files are here already. */
export function unpack({ module, files }: PluginBundle, driverPackage: string, folder: string): string {
  const path = fileURLToPath(module);
  if (isWithin(path, join(driverPackage, "dist")))
    return pathToFileURL(packageFile(path.slice(driverPackage.length))).href;
  const entries = Object.entries(files).map(([file, text]) => [file, Buffer.from(text, "base64")] as const);
  const places = [
    (file: string): string => file,
    (file: string): string => file.replace(/^.*\/node_modules(?=\/)/, installedPackages),
  ];
  const same = places.find((at) =>
    entries.every(([file, bytes]) => isFile(at(file)) && readFileSync(at(file)).equals(bytes)),
  );
  if (same) return pathToFileURL(same(path)).href;

  for (const [file, bytes] of entries) {
    const copy = join(folder, "files", file);
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, bytes);
  }
  if (!existsSync(join(folder, "node_modules"))) symlinkSync(installedPackages(), join(folder, "node_modules"));
  return pathToFileURL(join(folder, "files", path)).href;
}
