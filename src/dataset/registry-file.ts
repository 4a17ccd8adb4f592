import { execFile } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { resolvePackage } from "../authoring/modules.js";
import { InputError, messageOf, UsageError } from "../errors.js";
import { parseTypedFile } from "../formats/text/typed-file.js";

const VERSION = 1;
const PACKAGE_NAME = /^(@[\w.-]+\/)?\w[\w.-]*$/;

/** Where a transform comes from: what `npm install` takes, and the folder of the file that says so. */
export interface RegistryEntry {
  readonly spec: string;
  readonly folder: string;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
/** A URL may hold a token. */
const withoutCredentials = (text: string): string => text.replace(/(?<=:\/\/)[^/@\s]*@/g, "");

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const place = position === undefined ? "" : ` at line ${text.slice(0, Number(position)).split("\n").length}`;
    throw new InputError(
      `it is not JSON${place}. Look for a comment, a last comma, or a quote that is not a straight double one.`,
    );
  }
}

/** Reads `{"version": 1, "transforms": {"name": "package"}}`, or the inner map alone. */
export function readRegistry(path: string): Promise<Map<string, RegistryEntry>> {
  return parseTypedFile(path, (text) => {
    const file = parseJson(text);
    if (isRecord(file) && typeof file.version === "number" && file.version !== VERSION) {
      throw new InputError(
        `it has version ${file.version}, and this dpk-sql reads version ${VERSION}. Upgrade dpk-sql.`,
      );
    }
    const transforms = isRecord(file) && isRecord(file.transforms) ? file.transforms : file;
    const entries = Object.entries(isRecord(transforms) ? transforms : { "": null });
    return new Map(
      entries.map(([name, spec]) => {
        if (typeof spec === "string" && spec !== "") return [name, { spec, folder: dirname(resolve(path)) }];
        throw new InputError(
          'it must map names to packages, as in {"version": 1, "transforms": {"name": "package@1.0.0"}}.',
        );
      }),
    );
  });
}

function cacheFolder(): string {
  return process.env.DPK_SQL_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "dpk-sql");
}

/** Installs beside the target and renames, so that the cache never holds half a package. */
async function install(spec: string, target: string): Promise<void> {
  await mkdir(dirname(target), { recursive: true });
  const scratch = await mkdtemp(`${target}-`);
  try {
    await writeFile(join(scratch, "package.json"), '{"private": true}\n');
    // The running dpk-sql stands in for the plug-in's peer.
    const flags = ["--legacy-peer-deps", "--install-links", "--no-audit", "--no-fund", "--loglevel=error"];
    await promisify(execFile)("npm", ["install", "--prefix", scratch, ...flags, "--", spec]);
    await rename(scratch, target);
  } catch (error) {
    const { stderr } = error as { stderr?: string };
    const reason = (stderr ?? "").trim().split("\n").slice(0, 3).join(" ") || messageOf(error);
    // Another job may have won the race to the same folder.
    if (!existsSync(target)) throw new UsageError(withoutCredentials(`${spec} cannot be installed: ${reason}`));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Finds an entry's package: the project's own copy, of whatever version, or else the cache's. A missing one is installed only if that is allowed. */
export async function locate(
  name: string,
  { spec, folder }: RegistryEntry,
  mayInstall: boolean,
): Promise<{ plugin: string; folder: string }> {
  if (/\.([cm]?[jt]s|sql)$/i.test(spec) && existsSync(resolve(folder, spec))) return { plugin: spec, folder };
  const [, bare = spec] = /^(.[^@]*)@/.exec(spec) ?? [];
  for (const near of PACKAGE_NAME.test(bare) ? [resolve("."), folder] : []) {
    if ((await resolvePackage(bare, near)) !== undefined) return { plugin: bare, folder: near };
  }
  const full = /^(file:|\.)/.test(spec) ? resolve(folder, spec.replace(/^file:/, "")) : spec;
  const target = join(cacheFolder(), "plugins", hash("sha256", full).slice(0, 16));
  if (!existsSync(target)) {
    const shown = withoutCredentials(full);
    const quoted = /^[\w@./:-]+$/.test(shown) ? shown : `'${shown.replaceAll("'", "'\\''")}'`;
    if (!mayInstall)
      throw new UsageError(
        `${name} needs a package that is not installed. Add --install, or run: npm install ${quoted}`,
      );
    await install(full, target);
  }
  const { dependencies } = JSON.parse(await readFile(join(target, "package.json"), "utf8")) as { dependencies: object };
  return { plugin: Object.keys(dependencies)[0] ?? bare, folder: target };
}
