import type { Partition } from "../../plan/partition.js";
import { BUCKETS, KEY_GROUP_ROWS, type KeyFile, type KeyTable } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { describeColumns } from "../duckdb/column-types.js";
import { describeWritten } from "../source/source.js";
import { firstAddress, PARTITION_OF_ADDRESS, ROW_OF_ADDRESS } from "../sql/address.js";
import { copyTo, readFiles } from "../sql/parquet-sql.js";
import { provenanceStruct } from "../sql/provenance.js";
import { HELPER } from "../sql/relation.js";

const BUCKET = `${HELPER}bucket`;
/** Hashed twice, since DuckDB's hash tables use `hash(key)`, and keys that were chosen by that would collide there. */
const BUCKET_OF_KEY = `hash(hash(key)) % ${BUCKETS}`;

type Types = Pick<KeyFile, "types" | "keyType">;

async function typesOf(context: TaskContext, query: string): Promise<Types> {
  const columns = await describeColumns(context.database, query);
  const keyType = columns.find(({ name }) => name.toLowerCase() === "key")?.type;
  if (keyType === undefined) throw new Error("it must select `key`");
  return { types: columns.map(({ type }) => type).join(), keyType };
}

/** Writes a query's rows, sorted by their bucket, which is by default that of their `key`. */
export async function writeKeys(
  context: TaskContext,
  role: string,
  query: string,
  types?: Types,
  bucket = BUCKET_OF_KEY,
): Promise<KeyFile> {
  const path = context.newFile(role);
  const known = types ?? (await typesOf(context, query));
  const sorted = `SELECT *, CAST(${bucket} AS SMALLINT) AS ${BUCKET} FROM (${query}) ORDER BY ${BUCKET}`;
  await context.run(copyTo(path, sorted, KEY_GROUP_ROWS));
  const { rows, bytes } = await describeWritten(path);
  return { path, rows, size: bytes, ...known, partitions: 0 };
}

/** Collects the keys of a task's partitions, so that a task of many small files still writes one key file. */
export class KeyCollector {
  readonly #context: TaskContext;
  /** By the columns' types: an insert would cast one file's keys to another's. */
  readonly #tables = new Map<string, { name: string; types: Types; partitions: number[] }>();
  readonly #files = new Map<number, KeyFile>();
  readonly #expected: number;

  /** For a task of so many partitions. */
  constructor(context: TaskContext, expected: number) {
    this.#context = context;
    this.#expected = expected;
  }

  async add(members: readonly Partition[], keys: string): Promise<void> {
    const partitions = members.map(({ index }) => index);
    if (partitions.length === this.#expected) return this.#write(partitions, keys);
    const types = await typesOf(this.#context, keys);
    const known = this.#tables.get(types.types);
    const table = known ?? { name: `dpk_keys${this.#tables.size}`, types, partitions: [] };
    await this.#context.run(
      known ? `INSERT INTO ${table.name} ${keys}` : `CREATE OR REPLACE TEMP TABLE ${table.name} AS ${keys}`,
    );
    table.partitions.push(...partitions);
    this.#tables.set(types.types, table);
  }

  /** Gives each partition's key file. */
  async write(): Promise<Map<number, KeyFile>> {
    for (const { name, types, partitions } of this.#tables.values()) {
      await this.#write(partitions, `FROM ${name}`, types);
      await this.#context.database.run(`DROP TABLE ${name}`);
    }
    return this.#files;
  }

  async #write(partitions: readonly number[], keys: string, types?: Types): Promise<void> {
    const file = { ...(await writeKeys(this.#context, "keys", keys, types)), partitions: partitions.length };
    for (const partition of partitions) this.#files.set(partition, file);
  }
}

/** A key file outlives the list of inputs that it was written for: a partition may have gone since, or moved. */
function rowsOf({ paths, moves, isMixed }: KeyTable, [from, to]: readonly [number, number]): string {
  const scan = `${readFiles(paths, isMixed)} k`;
  const within = `WHERE ${BUCKET} >= ${from} AND ${BUCKET} < ${to}`;
  if (!moves) return `SELECT * EXCLUDE (${BUCKET}) FROM ${scan} ${within}`;
  // As one string: a long list of literals takes DuckDB long to parse.
  const list = `SELECT unnest(CAST(CAST('${JSON.stringify(moves)}' AS JSON) AS BIGINT[][])) AS move`;
  const joined = `JOIN (${list}) m ON k.file_index = m.move[1] AND coalesce(${PARTITION_OF_ADDRESS}, -1) = m.move[2]`;
  return `SELECT k.* EXCLUDE (${BUCKET}) REPLACE (m.move[3] * ${firstAddress(1)} + ${ROW_OF_ADDRESS} AS address) FROM ${scan} ${joined} ${within}`;
}

/** A query for a table's rows in some buckets. `isUntracked` keys get a provenance that says nothing. */
export function shareOf(table: KeyTable, buckets: readonly [number, number], isUntracked: boolean): string {
  const rows = rowsOf(table, buckets);
  // DuckDB would cast a condition's constant to each file's own type, so that `score > 1.9` misses an integer 2.
  const list = table.isMixed ? `CASE WHEN COLUMNS(*) IS NOT NULL THEN COLUMNS(*) END AS "\\0"` : "*";
  return `SELECT ${list}${isUntracked ? `, ${provenanceStruct("NULL", "NULL")} AS provenance` : ""} FROM (${rows})`;
}
