// After a change to the public types: npm run build && npx vitest run test/release -u. The record's diff may only add.
import { readFileSync } from "node:fs";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { expect, test } from "vitest";
import { ROOT } from "../plugins/project.js";
import { temporaryFolder } from "../support/folder.js";

/** Every exported declaration, and every one that they name. */
function declarationsOf(entry: string): string {
  const folder = temporaryFolder();
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: `${ROOT}package.json`,
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: `${ROOT}dist/src/${entry}`,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions: { module: "nodenext", target: "es2023", types: ["node"] } } },
      apiReport: {
        enabled: true,
        reportFileName: "types",
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
    },
  });
  Extractor.invoke(config, { localBuild: true, messageCallback: (message) => void (message.handled = true) });
  const [, code = ""] = readFileSync(`${folder}/types.api.md`, "utf8").split(/^```(?:ts)?$/m);
  // The compiler lists a union's members in the order in which it first met them, in any file.
  const sorted = code.replace(/"[^"]*"( \| "[^"]*")+/g, (union) => union.split(" | ").sort().join(" | "));
  return sorted.replace(/^\s*\/\/.*\n/gm, "").trimStart();
}

test.each([
  ["index.d.ts", "types.txt"],
  ["testing/index.d.ts", "testing-types.txt"],
])("the declarations of %s are those on record", async (entry, record) => {
  const declarations = declarationsOf(entry);
  expect(declarations).toMatch(/^export function/m);
  await expect(declarations).toMatchFileSnapshot(record);
});
