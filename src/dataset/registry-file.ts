import { execFile } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { resolvePackage } from "../authoring/modules.js";
import { cacheFolder } from "../cache-folder.js";
import { InputError, messageOf, UsageError } from "../errors.js";
import { parseTypedFile } from "../formats/text/typed-file.js";

const VERSION = 1;
const PACKAGE_NAME = /^(@[\w.-]+\/)?\w[\w.-]*$/;
/** The running dpk-sql stands in for the plug-in's peer. */
const PEER_FLAGS = ["--legacy-peer-deps"];

/** Where a transform comes from: what `npm install` takes, and the folder of the file that says so. */
export interface RegistryEntry {
  readonly spec: string;
  readonly folder: string;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
/** A URL may hold a token. */
const withoutCredentials = (text: string): string =>
  text.replace(/(?<=:\/\/)[^/\s]*@/g, "").replace(/(:\/\/[^?\s]*)\?\S*/g, "$1");

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message repeats a piece of the text, and gives no position for a stray first character.
    const position = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? text.search(/^[ \t]*[/#`]/m));
    const place = position < 0 ? "" : ` at line ${text.slice(0, position).split("\n").length}`;
    throw new InputError(
      `it is not JSON${place}. Look for a comment, a last comma, or a quote that is not a straight double one.`,
    );
  }
}

/** Reads `{"version": 1, "transforms": {"name": "package"}}`, or the inner map alone. */
export function readRegistry(path: string): Promise<Map<string, RegistryEntry>> {
  return parseTypedFile(path, (text) => {
    if (text.trim() === "") throw new InputError("it is empty.");
    const file = parseJson(text);
    if (isRecord(file) && Number(file.version) > VERSION) {
      throw new InputError(
        `it has version ${Number(file.version)}, and this dpk-sql reads version ${VERSION}. Upgrade dpk-sql.`,
      );
    }
    const transforms = isRecord(file) && isRecord(file.transforms) ? file.transforms : file;
    const entries = Object.entries(isRecord(transforms) ? transforms : { "": null });
    return new Map(
      entries.map(([name, spec]) => {
        if (typeof spec === "string" && spec !== "")
          return [name.replaceAll("-", "_"), { spec, folder: dirname(resolve(path)) }];
        throw new InputError(
          'it must map names to packages, as in {"version": 1, "transforms": {"name": "package@1.0.0"}}.',
        );
      }),
    );
  });
}

const shellWord = (word: string): string => (/^[\w@./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
/** npm writes this file last. */
const isInstalled = (target: string): boolean => existsSync(join(target, "package.json"));

/** Installs beside the target and renames, so that the cache never holds half a package. */
async function install(spec: string, target: string): Promise<void> {
  // What an npm that was run by hand left when it failed.
  if (existsSync(target) && !isInstalled(target)) await rm(target, { recursive: true, force: true });
  await mkdir(dirname(target), { recursive: true });
  const scratch = await mkdtemp(`${target}-`);
  try {
    await writeFile(join(scratch, "package.json"), '{"private": true}\n');
    const flags = [...PEER_FLAGS, "--install-links", "--no-audit", "--no-fund", "--loglevel=error"];
    await promisify(execFile)("npm", ["install", "--prefix", scratch, ...flags, "--", spec]);
    await rename(scratch, target);
  } catch (error) {
    const { stderr } = error as { stderr?: string };
    const reason = (stderr ?? "").trim().split("\n").slice(0, 3).join(" ") || messageOf(error);
    // Another job may have won the race to the same folder.
    if (!isInstalled(target)) throw new UsageError(withoutCredentials(`${spec} cannot be installed: ${reason}`));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/**
 * Finds an entry's plug-in: a file or folder where it lies, else the project's own copy of the package, of whatever
 * version, else the cache's. A missing package is installed only if that is allowed.
 */
export async function locate(
  name: string,
  { spec, folder }: RegistryEntry,
  mayInstall: boolean,
): Promise<{ plugin: string; folder: string }> {
  const path = resolve(folder, spec.replace(/^file:/, ""));
  const isTarball = /\.(tgz|tar\.gz)$/i.test(spec) && !/^(?!file:)[\w+]{2,}:/.test(spec);
  const isLocal =
    isTarball ||
    /^(file:|[./])/.test(spec) ||
    /\.(ts|[cm][jt]s|sql)$/i.test(spec) ||
    (spec.endsWith(".js") && existsSync(path));
  if (isLocal && !existsSync(path))
    throw new UsageError(`The registry gives ${path} for ${name}, which does not exist.`);
  if (isLocal && !isTarball) return { plugin: path, folder };
  const [, bare = spec] = /^(.[^@]*)@/.exec(spec) ?? [];
  const isNamed = !isLocal && PACKAGE_NAME.test(bare);
  for (const near of isNamed ? [resolve("."), folder] : []) {
    if ((await resolvePackage(bare, near)) !== undefined) return { plugin: bare, folder: near };
  }
  const full = isLocal ? path : spec;
  // By content, so that a tarball that is packed again is not served stale.
  const target = join(cacheFolder(), "plugins", hash("sha256", isLocal ? await readFile(path) : spec).slice(0, 16));
  if (!isInstalled(target)) {
    // Only a package's name can be looked for in the project, so any other must go into the cache.
    const command = [
      "npm",
      "install",
      withoutCredentials(full),
      ...(isNamed ? [] : ["--prefix", target, ...PEER_FLAGS]),
    ];
    if (!mayInstall)
      throw new UsageError(
        `${name} needs a package that is not installed. Add --install, or run: ${command.map(shellWord).join(" ")}`,
      );
    await install(full, target);
  }
  const { dependencies } = JSON.parse(await readFile(join(target, "package.json"), "utf8")) as { dependencies: object };
  return { plugin: Object.keys(dependencies)[0] ?? bare, folder: target };
}
