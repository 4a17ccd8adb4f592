import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { pack, writeFiles } from "./project.js";

/** A transform that adds `loud`, made by the function `shout`, and `on_worker`. */
export const shoutDefinition = (name = "shout") => `defineTransform({
  name: "${name}",
  summary: "Shout.",
  functions: () => ({
    shout: { parameters: ["VARCHAR"], returns: "VARCHAR", run: shout },
    on_worker: { parameters: ["VARCHAR"], returns: "BOOLEAN", run: () => !isMainThread },
  }),
  columns: () => ({ loud: sql\`shout(contents)\`, on_worker: sql\`on_worker(contents)\` }),
})`;

export const IMPORTS = `import { defineTransform, sql } from "dpk-sql"; import { isMainThread } from "node:worker_threads";\n`;

export const shouted = (mark = "!") => ({ "a.parquet": [{ contents: "hi", loud: `HI${mark}`, on_worker: true }] });

/** The files of the package `loudness`, on which a plug-in can depend. */
export const loudness = (folder: string, mark = "!") => ({
  [`${folder}/package.json`]: JSON.stringify({ name: "loudness", version: "1.0.0" }),
  [`${folder}/index.js`]: `exports.shout = (text) => text.toUpperCase() + "${mark}";`,
});

/** The files of the plug-in package `@team/shout`. */
export const shoutPackage = (folder: string, manifest: object = {}) => ({
  [`${folder}/package.json`]: JSON.stringify({
    name: "@team/shout",
    version: "1.0.0",
    type: "module",
    exports: { import: "./lib/main.js" },
    peerDependencies: { "dpk-sql": "*" },
    ...manifest,
  }),
  [`${folder}/lib/main.js`]: `${IMPORTS}import { shout } from "loudness"; export default ${shoutDefinition()};`,
});

/** Packs `@team/shout` into `destination`, with a dependency that npm must install from another tarball. */
export function packShout(root: string, destination: string, mark = "!"): void {
  const sources = mkdtempSync(join(root, "sources-"));
  writeFiles(sources, loudness("loudness", mark));
  const dependencies = { loudness: `file:${pack(join(sources, "loudness"), sources)}` };
  writeFiles(sources, shoutPackage("shout", { dependencies }));
  pack(join(sources, "shout"), destination);
}
