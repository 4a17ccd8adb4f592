import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";

test("definitions infer their types, and wrong calls do not compile", () => {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node";
  const fixture = join(import.meta.dirname, "fixtures/typed.ts");
  const { stdout, status } = spawnSync(process.execPath, [tsc, ...flags.split(" "), fixture], { encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
