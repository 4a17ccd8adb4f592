import { InternalError } from "../../../errors.js";
import { assemble, type Assembly, type OpenParquet } from "./assemble.js";
import { carryMetadata } from "../metadata/carry-metadata.js";
import { columnAt, groupsWithin, readLocalParquet, type ParquetFile } from "../footer/parquet-file.js";
import { flatten, renamed } from "../types/schema-tree.js";
import { encodeStruct } from "../footer/thrift-codec.js";

export interface SplicedColumn {
  readonly name: string;
  readonly from: "source" | "added";
  /** Its position among the top-level columns of the source, or of each added file. */
  readonly index: number;
  /** For an added column that takes the place of one of the source: that one, whose Arrow type it keeps. */
  readonly replaces?: number | undefined;
}

/**
 * Writes `target` from column chunks copied byte for byte, with one new footer. `added` names one local file for each
 * row group of the source that has rows, with those rows in one row group; or none, when no column is added. With `rows`, only
 * the row groups that hold those count.
 */
export async function splice(
  target: string,
  whole: OpenParquet,
  added: readonly string[],
  columns: readonly SplicedColumn[],
  { signal, rows }: { signal?: AbortSignal; rows?: readonly [number, number] } = {},
): Promise<void> {
  const source = rows ? { ...whole, file: groupsWithin(whole.file, rows)[0] } : whole;
  const parts = await readAdded(added, source.file);
  const planned = columns.map(({ name, from, index, replaces }) => {
    const holder = from === "source" ? source.file : parts[0]?.file;
    if (!holder) throw new InternalError(`The column "${name}" is to be added, but no file holds it.`);
    const { node, shape, leaves } = columnAt(holder, index);
    return {
      name,
      from,
      shape,
      leaves,
      node: renamed(node, name),
      origin: from === "source" ? index : replaces,
      isNullable: from === "added",
    };
  });
  const entries = carryMetadata(whole.file, { columns: planned, rows: source.file.rows, rewritten: false });
  await assemble(target, { source, added: parts, columns: planned, entries, keepsStatistics: true }, signal);
}

async function readAdded(paths: readonly string[], source: ParquetFile): Promise<Assembly["added"]> {
  const counts = source.rowGroups.map(({ rows }) => rows).filter((rows) => rows > 0);
  if (paths.length > 0 && paths.length !== counts.length) {
    throw new InternalError(`Splicing needs a file for each of ${counts.length} row groups, but got ${paths.length}.`);
  }
  const parts = [];
  let firstSchema: Buffer | undefined;
  for (const [index, path] of paths.entries()) {
    const file = await readLocalParquet(path);
    if (file.rowGroups.length !== 1 || file.rows !== counts[index]) {
      const found = file.rowGroups.map(({ rows }) => rows).join(", ");
      throw new InternalError(
        `Splicing needs one row group of ${counts[index] ?? 0} rows in ${path}, but found [${found}].`,
      );
    }
    const schema = Buffer.concat(flatten(file.layout.root).map(encodeStruct));
    firstSchema ??= schema;
    if (!schema.equals(firstSchema))
      throw new InternalError(`Splicing needs one schema in all added files, but ${path} differs.`);
    parts.push({ path, file });
  }
  return parts;
}
