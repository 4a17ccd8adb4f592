// Several parquet files as one table, united by column name.
import { UsageError } from "../../errors.js";
import { readLocalParquet, type ParquetFile } from "../../formats/parquet/index.js";
import { readFiles } from "../sql/parquet-sql.js";
import { refsOf } from "../sql/relation.js";
import { signatureOf } from "./source.js";

export interface Union {
  /** To follow FROM. Its columns go by {@link refsOf} their names. */
  readonly scan: string;
  readonly names: readonly string[];
}

function namesIn(schemas: readonly ParquetFile["columns"][]): string[] {
  const spellings = new Map<string, string>();
  for (const { name } of schemas.flat()) {
    const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    const known = spellings.get(folded) ?? name;
    if (known !== name) {
      throw new UsageError(
        `The files differ in their columns, and SQL cannot tell "${known}" from "${name}". Rename or drop one.`,
      );
    }
    spellings.set(folded, name);
  }
  return [...spellings.values()];
}

/** `schemas` are the files' different lists of columns, in the order in which they first appear. */
export function unionOf(paths: readonly string[], schemas: readonly ParquetFile["columns"][]): Union {
  const [only, other] = schemas;
  const names = only && !other ? only.map(({ name }) => name) : namesIn(schemas);
  const refs = refsOf(names.map((name) => ({ name })));
  const scan = `${readFiles(paths)} t(${refs.join(", ")})`;
  if (!other) return { scan, names };
  // DuckDB would cast a condition's constant to each file's own type, so that `score = 1.9` finds an integer 2.
  const shielded = refs.map((ref) => `CASE WHEN ${ref} IS NOT NULL THEN ${ref} END AS ${ref}`);
  return { scan: `(SELECT ${shielded.join(", ")} FROM ${scan})`, names };
}

export async function localUnion(paths: readonly string[]): Promise<Union> {
  const schemas = new Map<string, ParquetFile["columns"]>();
  for (const path of paths) {
    const { columns } = await readLocalParquet(path);
    schemas.set(signatureOf(columns), columns);
  }
  return unionOf(paths, [...schemas.values()]);
}
