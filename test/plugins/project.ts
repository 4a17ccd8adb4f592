import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { temporaryFolder, writeFile } from "../support/folder.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const COMMANDS = {
  "dpk-sql": "dist/bundle/main.js",
  jiti: "node_modules/jiti/lib/jiti-cli.mjs",
  tsc: "node_modules/typescript/bin/tsc",
  vitest: "node_modules/vitest/vitest.mjs",
};

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>): void {
  for (const [name, content] of Object.entries(files)) writeFile(join(folder, name), content);
}

/** Makes a folder a user's project, in which the built package and some tools are installed. */
export function project(root = temporaryFolder()): string {
  writeFile(join(root, "package.json"), '{ "type": "module" }');
  mkdirSync(join(root, "node_modules"));
  symlinkSync(ROOT, join(root, "node_modules/dpk-sql"));
  for (const name of ["vitest", "@types"])
    symlinkSync(join(ROOT, "node_modules", name), join(root, "node_modules", name));
  for (const [name, script] of Object.entries(COMMANDS)) {
    const path = join(root, "node_modules/.bin", name);
    writeFile(path, `#!/bin/sh\nexec "${process.execPath}" "${join(ROOT, script)}" "$@"\n`);
    chmodSync(path, 0o755);
  }
  return root;
}

/** What strict TypeScript finds wrong in a project's files. */
export function typeErrors(root: string): string {
  const compilerOptions = {
    module: "nodenext",
    target: "es2023",
    types: ["node"],
    strict: true,
    noUncheckedIndexedAccess: true,
    skipLibCheck: true,
    noEmit: true,
  };
  writeFile(join(root, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const { stdout, stderr } = spawnSync(join(root, "node_modules/.bin/tsc"), { cwd: root, encoding: "utf8" });
  return stdout + stderr;
}

/** Packs a package's folder, and gives the tarball's path. */
export function pack(folder: string, destination: string): string {
  const args = ["pack", "--ignore-scripts", "--silent", "--pack-destination", destination];
  return join(destination, execFileSync("npm", args, { cwd: folder, encoding: "utf8" }).trim().split("\n").at(-1)!);
}
