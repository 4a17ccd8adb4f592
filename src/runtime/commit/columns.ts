import type { WrittenFile } from "../../plan/partition.js";
import type { Stores } from "../../storage/stores.js";
import type { JobFile } from "../phases/attempt.js";

type Finished = JobFile["file"] & Partial<Pick<WrittenFile, "signature">>;

const textOf = (columns: NonNullable<WrittenFile["columns"]>): string =>
  JSON.stringify(columns.filter(([name]) => !name.startsWith("__dpk_")));

/** Gives a finished table's columns for the data card, as JSON. It reads one footer for each schema. */
export function columnReader(stores: Stores): (file: Finished) => Promise<string | undefined> {
  const known = new Map<string, string>();
  return async (file) => {
    if (file.rows === undefined) return undefined;
    if (file.isEncoded) return file.columns && textOf(file.columns);
    const key = file.signature ?? file.location;
    if (known.has(key)) return known.get(key);
    const { readParquet } = await import("../../formats/parquet/index.js");
    const { namedTypes } = await import("../../formats/parquet/types/type-name.js");
    const source = await stores.open(file);
    const footer = await readParquet(source).finally(() => source.close());
    return known.set(key, textOf(namedTypes(footer))).get(key);
  };
}
