import { join } from "node:path";
import { read, type RunOptions, type Step, type WriteOptions } from "dpk-sql";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { writeFolder, type Table } from "../support/parquet.js";

export const ONE: RunOptions = { workers: 1, onEvent: () => undefined };

/** Where a fixture's JavaScript runs. `at` gives the transform for that place. */
export const PLACES = [
  { place: "on the calling thread", at: (transform) => transform.inline },
  { place: "on workers", at: (transform) => transform },
];

/** A temporary input folder. A name that ends in .parquet takes a table, and any other its text or bytes. */
export async function folders(files: Record<string, Table | Uint8Array>) {
  const root = temporaryFolder();
  const [input, output] = [join(root, "in"), join(root, "out")];
  for (const [name, contents] of Object.entries(files)) {
    if (name.endsWith(".parquet")) await writeFolder(input, { [name]: contents as Table });
    else writeFile(join(input, name), contents as string);
  }
  const data = read(input);
  const write = (steps: Step | Step[], options: WriteOptions = {}) =>
    data.pipe(...[steps].flat()).write(output, { ...ONE, ...options });
  return { root, input, output, data, write };
}

/** A query for rows with `n` from `from` up to `to`, and a text for each. */
export function numbered(from: number, to: number): string {
  return `SELECT range AS n, 'text ' || range AS contents FROM range(${from}, ${to})`;
}

export const range = (length: number) => Array.from({ length }, (_, at) => at);
