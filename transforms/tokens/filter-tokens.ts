import { text } from "node:stream/consumers";
import type { Table } from "apache-arrow";
import type { SourceFolder, TargetFolder } from "../../src/authoring/index.js";
import { pathsOf, readTokens, required, tokenFiles, type Document } from "./token-files.js";

/** DPK leaves these characters out of the ids that it lists. */
const keyOf = (id: string): string => id.replace(/['()]/g, "");

/** The ids in a .docs.ids file, in order. */
async function listedIds(source: SourceFolder, path: string): Promise<string[]> {
  const lines = (await text(await required(source, path))).split(/\r?\n/).filter((line) => line !== "");
  return lines.map((line) => {
    const id = /^(.*), ?\d+\s*$/s.exec(line)?.[1];
    if (id !== undefined) return id;
    throw new Error(`${source.location}/${path} has a line that is not "id, count": ${line.slice(0, 80)}`);
  });
}

/** By id, whether each row that has it stays, the last row first. An id that repeats is matched in its order. */
async function verdictsIn(tables: AsyncIterable<Table>): Promise<Map<string, boolean[]>> {
  const verdicts = new Map<string, boolean[]>();
  for await (const table of tables) {
    for (const { id, kept } of table as Iterable<{ id: string; kept: boolean }>) {
      const own = verdicts.get(keyOf(id)) ?? [];
      verdicts.set(keyOf(id), own);
      own.push(kept);
    }
  }
  for (const own of verdicts.values()) own.reverse();
  return verdicts;
}

/** Writes a file's token files with only the documents whose rows stay. */
export async function filterTokens(
  tables: AsyncIterable<Table>,
  fileName: string,
  source: SourceFolder,
  target: TargetFolder,
): Promise<void> {
  const paths = pathsOf(fileName);
  const verdicts = await verdictsIn(tables);
  const hasRows = [...verdicts.values()].some((own) => own.includes(true));
  const ids = hasRows ? await listedIds(source, paths.ids) : [];
  const stays = ids.map((id) => verdicts.get(keyOf(id))?.pop());
  if (hasRows && stays.every((verdict) => verdict === undefined))
    throw new Error(`${source.location}/${paths.ids} lists none of its ids. Check --doc-id-column-name.`);
  if (!stays.includes(true)) {
    // An earlier job may have kept some.
    for (const path of Object.values(paths)) await target.remove(path);
    return;
  }
  async function* kept(): AsyncIterable<Document> {
    let at = 0;
    for await (const tokens of readTokens(source, fileName)) {
      if (stays[at]) yield { id: ids[at] ?? "", tokens: Uint32Array.from(tokens.toArray(), Number) };
      at++;
    }
    if (at !== ids.length)
      throw new Error(`${source.location}/${paths.tokens} has ${at} documents, and ${paths.ids} lists ${ids.length}.`);
  }
  for (const { path, bytes } of tokenFiles(fileName, kept())) await target.write(path, bytes);
}
