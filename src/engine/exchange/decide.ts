import { statSync } from "node:fs";
import { defined, UsageError } from "../../errors.js";
import { render } from "../../plan/fragment.js";
import { stepAt } from "../../plan/plan.js";
import { exchangeAt, fragmentFor, KEYS, tracksRows } from "../../plan/rounds.js";
import { KEY_GROUP_ROWS, type Folders, type Routing, type Task, type TaskResult } from "../../plan/tasks.js";
import { quoteName, quoteText, subquery } from "../../sql-text.js";
import { below } from "../../storage/store.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns } from "../duckdb/column-types.js";
import { PARTITION_OF_ADDRESS, ROW_OF_ADDRESS } from "../sql/address.js";
import { copyTo } from "../sql/parquet-sql.js";
import { provenanceStruct } from "../sql/provenance.js";
import { HELPER } from "../sql/relation.js";
import { sqlMessage } from "../sql/sql-errors.js";
import { shareOf, writeKeys } from "./keys.js";
import { checkShareable, isConstant } from "./share-check.js";

type Result = TaskResult<"decide">;

const PARTITION = `${HELPER}partition`;

async function writePlain(context: TaskContext, role: string, query: string): Promise<Result> {
  const path = context.newFile(role);
  const rows = await context.run(copyTo(path, query, KEY_GROUP_ROWS));
  return { file: { path, rows, size: statSync(path).size, types: "", keyType: "", partitions: 0 }, digests: [] };
}

/** Sorted by address, with a digest of each partition's own; or else on their way to the tasks that do that. */
async function writeVerdicts(context: TaskContext, query: string, routing?: Routing): Promise<Result> {
  const table = context.newTable();
  const columns = await resultColumns(context.database, query);
  if (!columns.some((column) => column.name === "address")) throw new Error("it must select `address`");
  await context.run(`CREATE TEMP TABLE ${table} AS ${query}`);
  const [repeats] = await context.database.rows<{ rows: number }>(
    `SELECT count(*) - count(DISTINCT address) AS "rows" FROM ${table}`,
  );
  if (repeats?.rows) throw new Error("it gave an address twice, or none. Give at most one verdict for a row");
  if (routing) {
    const share = `least(greatest(${PARTITION_OF_ADDRESS}, 0), ${routing.span - 1}) * ${routing.shares} // ${routing.span}`;
    return { file: await writeKeys(context, "round", `FROM ${table}`, { types: "", keyType: "" }, share), digests: [] };
  }
  const { file } = await writePlain(context, "verdicts", `FROM ${table} ORDER BY address`);
  const own = `SELECT * REPLACE (${ROW_OF_ADDRESS} AS address), ${PARTITION_OF_ADDRESS} AS ${PARTITION} FROM ${table}`;
  const digests = await context.database.rows<{ index: number; digest: string }>(
    `SELECT ${PARTITION} AS "index", CAST(sum(md5_number_lower(json_array(*COLUMNS(* EXCLUDE (${PARTITION}))))) AS VARCHAR) AS digest FROM (${own}) GROUP BY 1`,
  );
  return { file, digests: digests.map(({ index, digest }) => [index, digest]) };
}

/** This job's entries get its folders, so that a later job can name them, and knows whose outputs they are. */
function entriesOf(query: string, { input, output }: Folders): string {
  const own = provenanceStruct(
    `${quoteText(below(input, ""))} || provenance.file`,
    "provenance.row",
    quoteText(output),
  );
  return `SELECT * REPLACE (CASE WHEN provenance.output IS NULL THEN ${own} ELSE provenance END AS provenance) FROM ${query}`;
}

/** Runs one query of a step's exchange over some buckets. */
export async function decide(context: TaskContext, task: Omit<Task<"decide">, "kind">): Promise<Result> {
  const exchange = exchangeAt(context.plan, task.step);
  try {
    if (task.query === "route")
      return await writeVerdicts(context, shareOf(defined(task.tables[0]), task.buckets, false));
    const query = subquery(
      render(fragmentFor(exchange, task.query), (hole) => {
        if (hole.hole === "column") return quoteName(hole.name);
        throw new Error("only `address`, `key` and the values are known here, so pass anything else as a value");
      }),
    );
    if (context.isDryRun && !isConstant(exchange.key))
      await checkShareable(context.database, query, exchange, typeof task.query === "number");
    const isUntracked = !tracksRows(context.plan, exchange);
    for (const table of task.tables) {
      const rows = shareOf(table, task.buckets, isUntracked && table.name === KEYS);
      await context.run(`CREATE OR REPLACE TEMP VIEW ${quoteName(table.name)} AS ${rows}`);
    }
    switch (task.query) {
      case "decide":
        return await writeVerdicts(context, query, task.routing);
      case "index":
        return await writePlain(context, "index", entriesOf(query, task.folders ?? { input: "", output: "" }));
      case "list":
        return await writePlain(context, "list", query);
      default:
        return { file: await writeKeys(context, "round", query), digests: [] };
    }
  } catch (error) {
    const round = typeof task.query === "number" ? exchange.rounds?.[task.query]?.name : undefined;
    const { name } = stepAt(context.plan, task.step, "rows");
    throw new UsageError(`${name} failed ${round ? `in the round ${round}` : "to decide"}: ${sqlMessage(error)}`);
  }
}
