import { execFile, execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll } from "vitest";

/** What git's own scripts call. */
const GITS_TOOLS = ["basename", "sed", "uname"];

/** An empty folder outside the checkout, on a machine with Node, npm, git and a shell: no compiler and no Python. */
export function bareProject() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "dpk-package-")));
  const [folder, tools] = [join(scratch, "project"), join(scratch, "tools")];
  beforeAll(() => {
    for (const path of [folder, tools]) mkdirSync(path);
    symlinkSync(process.execPath, join(tools, "node"));
    for (const tool of ["npm", "npx", "sh", "git", ...GITS_TOOLS])
      symlinkSync(execFileSync("sh", ["-c", `command -v ${tool}`], { encoding: "utf8" }).trim(), join(tools, tool));
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  async function shell(script: string, env: Record<string, string | undefined> = {}) {
    const options = { cwd: folder, env: { ...process.env, PATH: tools, ...env } };
    return (await promisify(execFile)("sh", ["-ec", script], options)).stdout;
  }
  return { scratch, folder, shell };
}
