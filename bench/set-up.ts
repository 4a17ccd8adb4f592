import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../src/package-files.js";

export const CACHE = packageFile(".cache/bench");

/** Whatever it prints goes to stderr, since stdout is for the figures. */
function run(program: string, ...args: string[]): void {
  execFileSync(program, args, { stdio: ["ignore", 2, 2] });
}

/** The Python of a virtual environment that holds `requirements/<name>.txt`. It is made again when that changes. */
export function pythonWith(name: string): string {
  const requirements = packageFile(`bench/requirements/${name}.txt`);
  const wanted = readFileSync(requirements, "utf8");
  const folder = join(CACHE, `python-${name}`);
  const python = join(folder, "bin/python");
  const stamp = join(folder, "installed.txt");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;
  console.error(`Installing ${requirements} into ${folder}`);
  run("python3", "-m", "venv", "--clear", folder);
  run(python, "-m", "pip", "install", "--quiet", "-r", requirements);
  writeFileSync(stamp, wanted);
  return python;
}

/** The corpus's folder, which is built on first use. */
export function corpus(): string {
  const folder = join(CACHE, "corpus");
  if (existsSync(folder)) return folder;
  const python = pythonWith("corpus");
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  console.error(`Building the corpus in ${folder}. It needs Debian 12's apt-get; elsewhere, give --input.`);
  run(python, packageFile("bench/build-corpus.py"), partial, "--debs", join(CACHE, "debs"));
  renameSync(partial, folder);
  return folder;
}

/** A folder of the HTML behind some of the corpus's pages, which is taken out of its packages on first use. */
export function sourcePages(name: string, ...flags: string[]): string {
  const [folder, partial] = [join(CACHE, name), join(CACHE, `${name}.partial`)];
  if (existsSync(folder)) return folder;
  rmSync(partial, { recursive: true, force: true });
  run(pythonWith("corpus"), packageFile("bench/source-pages.py"), corpus(), join(CACHE, "debs"), partial, ...flags);
  renameSync(partial, folder);
  return folder;
}
