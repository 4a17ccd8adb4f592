// What the driver can tell of a file's columns before a worker has opened it. A damaged file is named later, by that worker.
import { withoutCompression } from "../../../compressed-names.js";
import { rethrowBug } from "../../../errors.js";
import { DEFAULT_READING } from "../../../formats/read-settings.js";
import type { InputFile } from "../../../plan/partition.js";
import { rootsOf } from "../../../plan/text-column.js";
import type { ByteSource } from "../../../storage/byte-source.js";
import type { Stores } from "../../../storage/stores.js";

/** The keys of a JSON Lines file's first row, or the cells of a CSV file's first line. */
async function namesInFirstLine(source: ByteSource, name: string): Promise<string[] | undefined> {
  const [{ decompress, readRange }, { cutAtLines }] = await Promise.all([
    import("../../../formats/text/bytes.js"),
    import("../../../formats/text/line-blocks.js"),
  ]);
  for await (const block of cutAtLines(decompress(readRange(source)), DEFAULT_READING)) {
    const line = block.toString("utf8", 0, block.indexOf("\n") >>> 0).trim();
    if (!/\.[ct]sv$/i.test(withoutCompression(name))) return Object.keys((JSON.parse(line) as object | null) ?? {});
    return line.split(/[,;|\t]/).map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
  }
  return undefined;
}

/** Nothing if they cannot be told. */
export async function storedColumns(stores: Stores, file: InputFile): Promise<string[] | undefined> {
  let source: ByteSource | undefined;
  try {
    source = await stores.open(file);
    if (!/\.parquet$/i.test(file.name)) return await namesInFirstLine(source, file.name);
    const { readParquet } = await import("../../../formats/parquet/index.js");
    return (await readParquet(source)).columns.map(({ name }) => name);
  } catch (error) {
    rethrowBug(error);
    return undefined;
  } finally {
    await source?.close();
  }
}

/** Whether these columns have a folder's key, which may also name a field within one, as metadata.source does. */
export function hasColumn(names: readonly string[] | undefined, key: string): boolean {
  return [key, ...rootsOf(key)].some((own) => names?.includes(own));
}
