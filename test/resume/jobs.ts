import { existsSync, readFileSync, statSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";

/** Five files, each of which repeats a text of the one before. */
export const FIVE = Object.fromEntries(
  [..."abcde"].map((name, at) => [`${name}.parquet`, texts(`text ${at}`, `TEXT ${at - 1}`, "x", `own ${name}`)]),
);

/**
 * Two steps that do nothing but note each file that they see in `seen.log`. While a file `hold-<step>-<input>` exists,
 * that step waits at that input.
 */
export function writeWitness(root: string): string {
  const step = (name: string) => `
    export const ${name} = defineTransform({
      name: "${name}",
      summary: "Watches.",
      arrow: { addColumns: async (table, { fileName }) => {
        appendFileSync(${JSON.stringify(`${root}/seen.log`)}, "${name} " + fileName + "\\n");
        while (existsSync(${JSON.stringify(`${root}/hold-${name}-`)} + fileName)) await new Promise((go) => setTimeout(go, 20));
        return { ${name}: new Int8Array(table.numRows) };
      } },
    });`;
  const entry = new URL("../../dist/src/index.js", import.meta.url).href;
  const imports = `import { appendFileSync, existsSync } from "node:fs"; import { defineTransform } from "${entry}";`;
  writeFile(`${root}/witness.mjs`, imports + step("early") + step("late"));
  return "--plugin witness.mjs";
}

export function seen(root: string): string[] {
  return existsSync(`${root}/seen.log`) ? readFileSync(`${root}/seen.log`, "utf8").split("\n").filter(Boolean) : [];
}

export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await condition())) await setTimeout(20);
}

/** What must be equal between a resumed job and an unbroken one. */
export function statisticsOf(metadata: string) {
  const { job_output_stats, steps } = JSON.parse(metadata);
  return {
    statistics: { ...job_output_stats, processing_time: 0 },
    steps: steps.map((step: object) => ({ ...step, seconds: 0 })),
  };
}

export async function resultIn(folder: string) {
  return { files: await readFolder(folder), ...statisticsOf(readFileSync(`${folder}/metadata.json`, "utf8")) };
}

/** Tells a file that stayed from one that was written again. */
export function identities(folder: string): Record<string, string> {
  const names = filesIn(folder).filter((name) => name.endsWith(".parquet"));
  return Object.fromEntries(names.map((name) => [name, `${statSync(`${folder}/${name}`).mtimeMs}`]));
}

export function rewritten(before: Record<string, string>, folder: string): string[] {
  return Object.entries(identities(folder)).flatMap(([name, identity]) => (before[name] === identity ? [] : name));
}
