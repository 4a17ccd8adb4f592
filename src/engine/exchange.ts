import { statSync } from "node:fs";
import { UsageError } from "../errors.js";
import { render } from "../plan/fragment.js";
import { stepAt } from "../plan/plan.js";
import { BUCKETS, type KeyFile, type Task, type TaskResult } from "../plan/task.js";
import { quoteName } from "../sql-text.js";
import { PARTITION_OF_ADDRESS } from "./address.js";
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
  readonly #tables = new Map<string, { name: string; keyType: string }>();

  constructor(bench: Workbench) {
    this.#bench = bench;
  }

  async add(keys: string): Promise<void> {
    const types = await typeNames(this.#bench.database, keys);
    const known = this.#tables.get(types.join());
    const table = known ?? { name: `dpk_keys${this.#tables.size}`, keyType: types[1] ?? "" };
    await this.#bench.run(
      known ? `INSERT INTO ${table.name} ${keys}` : `CREATE OR REPLACE TEMP TABLE ${table.name} AS ${keys}`,
    );
    this.#tables.set(types.join(), table);
  }

  async write(): Promise<KeyFile[]> {
    const files: KeyFile[] = [];
    for (const { name, keyType } of this.#tables.values()) {
      const path = this.#bench.newFile("keys");
      const sorted = `SELECT *, CAST(hash(key) % ${BUCKETS} AS SMALLINT) AS ${BUCKET} FROM ${name} ORDER BY ${BUCKET}, address`;
      const rows = await this.#bench.run(copyTo(path, sorted, ROW_GROUP_ROWS));
      await this.#bench.database.run(`DROP TABLE ${name}`);
      files.push({ path, rows, size: statSync(path).size, keyType });
    }
    return files;
  }
}

/** Runs a step's `decide` over some buckets, and writes the verdicts sorted by address. */
export async function decide(bench: Workbench, task: Omit<Task<"decide">, "kind">): Promise<TaskResult<"decide">> {
  const { name, exchange } = stepAt(bench.plan, task.step, "rows");
  const [from, to] = task.buckets;
  const without = task.without.length > 0 ? ` AND ${PARTITION_OF_ADDRESS} NOT IN (${task.without.join(", ")})` : "";
  const [table, verdicts] = [bench.newTable(), bench.newFile("verdicts")];
  try {
    const query = subquery(
      render(exchange?.decide ?? [], (hole) => {
        if (hole.hole === "column") return quoteName(hole.name);
        throw new Error("only `address`, `key` and the values are known here, so pass anything else as a value");
      }),
    );
    await bench.run(
      `CREATE OR REPLACE TEMP VIEW keys AS SELECT * EXCLUDE (${BUCKET}) FROM ${readFiles(task.keys)} ` +
        `WHERE ${BUCKET} >= ${from} AND ${BUCKET} < ${to}${without}`,
    );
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
  return { verdicts };
}
