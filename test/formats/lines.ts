// Jobs on JSON Lines, run on the calling thread, whose outputs are read as text.
import { readFileSync } from "node:fs";
import * as dpk from "dpk-sql";
import { INLINE } from "../engine/tuned.js";
import { filesIn, temporaryFolder, writeFile } from "../support/folder.js";

export type Chain = (data: dpk.Dataset) => dpk.Dataset;

export function linesIn(folder: string): Record<string, string[]> {
  const names = filesIn(folder).filter((name) => name.endsWith(".jsonl"));
  return Object.fromEntries(
    names.map((name) => [name, readFileSync(`${folder}/${name}`, "utf8").split("\n").slice(0, -1)]),
  );
}

/** A file is its lines, or its bytes. */
export function inputOf(files: Record<string, readonly string[] | Uint8Array>, reading: dpk.Selection = {}) {
  const root = temporaryFolder();
  for (const [name, content] of Object.entries(files))
    writeFile(`${root}/in/${name}`, content instanceof Uint8Array ? content : `${content.join("\n")}\n`);
  let runs = 0;
  const run = async (chain: Chain, options: dpk.WriteOptions = {}) => {
    const output = `${root}/out${runs++}`;
    const result = await chain(dpk.read(`${root}/in`, reading)).write(output, {
      ...INLINE,
      format: "jsonl",
      ...options,
    });
    const written = linesIn(output);
    return { ...result, output, written, lines: Object.values(written).flat() };
  };
  return { root, run };
}
