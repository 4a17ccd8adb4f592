import { read, type Selection } from "dpk-sql";
import { temporaryFolder, writeFile } from "../support/folder.js";

export const line = (text: string) => `${JSON.stringify({ text })}\n`;

/** A folder in which each of these files has one row, whose text is the file's name. */
export function folderOf(...names: string[]) {
  const root = temporaryFolder();
  for (const name of names) writeFile(`${root}/${name}`, line(name));
  return root;
}

/** The rows of some inputs, and what the job said. */
export async function rowsOf(input: string | string[], selection: Selection = {}) {
  const notices: string[] = [];
  const rows = await read(input, selection).toArray({
    workers: 1,
    onEvent: (event) => void (event.type === "notice" && notices.push(event.message)),
  });
  return { rows, texts: rows.map(({ text }) => text), notices };
}
