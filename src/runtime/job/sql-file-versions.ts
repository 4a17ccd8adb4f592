import { randomUUID } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { filesReadBy } from "../../plan/sql-files.js";
import type { Step } from "../../plan/step.js";

/** The paths that a glob may match. It may give too many, which only makes a resumed job do its work again. */
function candidatesOf(glob: string): string[] {
  const [, folder = "", rest = ""] = /^((?:[^*?[]*\/)?)(.*)$/s.exec(glob) ?? [];
  if (!/[*?[]/.test(rest)) return [glob];
  const [, start = "", end = ""] = /^([^*?[]*).*?([^*?\]/]*)$/s.exec(rest) ?? [];
  const names = readdirSync(folder || ".", { recursive: /\/|\*\*/.test(rest), encoding: "utf8" });
  return names.flatMap((name) => (name.startsWith(start) && name.endsWith(end) ? folder + name : [])).sort();
}

function versionOf(path: string | null): unknown {
  // Nothing tells whether such a file has changed, so it counts as changed.
  if (path === null || path.includes("://")) return randomUUID();
  try {
    return candidatesOf(path.replace(/^~(?=\/)/, homedir)).map((file) => {
      const { size, mtimeMs } = statSync(file);
      return [file, size, mtimeMs];
    });
  } catch {
    // The step's own query reports a file that is missing.
    return null;
  }
}

/** Changes when any file does that a step's SQL reads by itself. It is empty if there is no such file. */
export function sqlFileVersions(step: Step): unknown[] {
  return filesReadBy(step).map(versionOf);
}
