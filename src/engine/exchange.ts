import { statSync } from "node:fs";
import { UsageError } from "../errors.js";
import { render } from "../plan/fragment.js";
import { stepAt } from "../plan/plan.js";
import { BUCKETS, type KeyFile, type Task, type TaskResult } from "../plan/task.js";
import { quoteName } from "../sql-text.js";
import { firstAddress, PARTITION_OF_ADDRESS, ROW_OF_ADDRESS } from "./address.js";
import { resultColumns, typeNames } from "./column-types.js";
import { subquery } from "./query-step.js";
import { HELPER } from "./relation.js";
import { readFiles } from "./source.js";
import { sqlMessage } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";
import { copyTo } from "./write.js";

const BUCKET = `${HELPER}bucket`;
/** Small, so that a reader skips most of the rows of buckets or partitions that are not its own. */
const ROW_GROUP_ROWS = 16_384;

/** Collects the keys of a task's partitions, so that a task of many small files still writes one key file. */
export class KeyCollector {
  readonly #bench: Workbench;
  /** By the columns' types: an insert would cast one file's keys to another's. */
  readonly #tables = new Map<string, { name: string; types: string; partitions: number[] }>();

  constructor(bench: Workbench) {
    this.#bench = bench;
  }

  async add(partitions: readonly number[], keys: string): Promise<void> {
    const types = await typeNames(this.#bench.database, keys);
    const known = this.#tables.get(types.join());
    const table = known ?? { name: `dpk_keys${this.#tables.size}`, types: types.join(), partitions: [] };
    await this.#bench.run(
      known ? `INSERT INTO ${table.name} ${keys}` : `CREATE OR REPLACE TEMP TABLE ${table.name} AS ${keys}`,
    );
    table.partitions.push(...partitions);
    this.#tables.set(types.join(), table);
  }

  /** Gives each partition's key file. */
  async write(): Promise<Map<number, KeyFile>> {
    const files = new Map<number, KeyFile>();
    for (const { name, types, partitions } of this.#tables.values()) {
      const path = this.#bench.newFile("keys");
      const sorted = `SELECT *, CAST(hash(key) % ${BUCKETS} AS SMALLINT) AS ${BUCKET} FROM ${name} ORDER BY ${BUCKET}, address`;
      const rows = await this.#bench.run(copyTo(path, sorted, ROW_GROUP_ROWS));
      await this.#bench.database.run(`DROP TABLE ${name}`);
      const file = { path, rows, size: statSync(path).size, types, partitions: partitions.length };
      for (const partition of partitions) files.set(partition, file);
    }
    return files;
  }
}

/** A key file outlives the list of inputs that it was written for: a partition may have gone since, or moved. */
function rowsOf({ keys, buckets: [from, to], moves }: Omit<Task<"decide">, "kind">): string {
  const scan = `${readFiles(keys)} k`;
  const within = `WHERE ${BUCKET} >= ${from} AND ${BUCKET} < ${to}`;
  if (!moves) return `SELECT * EXCLUDE (${BUCKET}) FROM ${scan} ${within}`;
  // As one string: a long list of literals takes DuckDB long to parse.
  const list = `SELECT unnest(CAST(CAST('${JSON.stringify(moves)}' AS JSON) AS BIGINT[][])) AS move`;
  const joined = `JOIN (${list}) m ON k.file_index = m.move[1] AND ${PARTITION_OF_ADDRESS} = m.move[2]`;
  return `SELECT k.* EXCLUDE (${BUCKET}) REPLACE (m.move[3] * ${firstAddress(1)} + ${ROW_OF_ADDRESS} AS address) FROM ${scan} ${joined} ${within}`;
}

function keysOf(task: Omit<Task<"decide">, "kind">): string {
  // DuckDB would cast a condition's constant to each file's own type, so that `score > 1.9` misses an integer 2.
  return task.isMixed
    ? `SELECT CASE WHEN COLUMNS(*) IS NOT NULL THEN COLUMNS(*) END AS "\\0" FROM (${rowsOf(task)})`
    : rowsOf(task);
}

/** Runs a step's `decide` over some buckets, and writes the verdicts sorted by address. */
export async function decide(bench: Workbench, task: Omit<Task<"decide">, "kind">): Promise<TaskResult<"decide">> {
  const { name, exchange } = stepAt(bench.plan, task.step, "rows");
  const [table, verdicts] = [bench.newTable(), bench.newFile("verdicts")];
  try {
    const query = subquery(
      render(exchange?.decide ?? [], (hole) => {
        if (hole.hole === "column") return quoteName(hole.name);
        throw new Error("only `address`, `key` and the values are known here, so pass anything else as a value");
      }),
    );
    await bench.run(`CREATE OR REPLACE TEMP VIEW keys AS ${keysOf(task)}`);
    const columns = await resultColumns(bench.database, query);
    if (!columns.some((column) => column.name === "address")) throw new Error("it must select `address`");
    await bench.run(`CREATE TEMP TABLE ${table} AS ${query}`);
    const [repeats] = await bench.database.rows<{ rows: number }>(
      `SELECT count(*) - count(DISTINCT address) AS "rows" FROM ${table}`,
    );
    if (repeats?.rows) throw new Error("it gave an address twice, or none. Give at most one verdict for a row");
    await bench.run(copyTo(verdicts, `FROM ${table} ORDER BY address`, ROW_GROUP_ROWS));
  } catch (error) {
    throw new UsageError(`${name} failed to decide: ${sqlMessage(error)}`);
  }
  const own = `SELECT * REPLACE (${ROW_OF_ADDRESS} AS address), ${PARTITION_OF_ADDRESS} AS ${BUCKET} FROM ${table}`;
  const digests = await bench.database.rows<{ index: number; digest: string }>(
    `SELECT ${BUCKET} AS "index", CAST(sum(md5_number_lower(json_array(*COLUMNS(* EXCLUDE (${BUCKET}))))) AS VARCHAR) AS digest FROM (${own}) GROUP BY 1`,
  );
  return { verdicts, digests: digests.map(({ index, digest }) => [index, digest]) };
}
