import { statSync } from "node:fs";
import { UsageError } from "../errors.js";
import { render } from "../plan/fragment.js";
import { stepAt } from "../plan/plan.js";
import { exchangeAt, fragmentFor, KEYS, tracksRows } from "../plan/rounds.js";
import { KEY_GROUP_ROWS, type Folders, type Routing, type Task, type TaskResult } from "../plan/task.js";
import { quoteName, quoteText } from "../sql-text.js";
import { below } from "../storage/store.js";
import { PARTITION_OF_ADDRESS, ROW_OF_ADDRESS } from "./address.js";
import { resultColumns } from "./column-types.js";
import { shareOf, writeKeys } from "./exchange.js";
import { provenance } from "./provenance.js";
import { subquery } from "./query-step.js";
import { HELPER } from "./relation.js";
import { checkShareable, isConstant } from "./share-check.js";
import { sqlMessage } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";
import { copyTo } from "./write.js";

type Result = TaskResult<"decide">;

const PARTITION = `${HELPER}partition`;

async function writePlain(bench: Workbench, role: string, query: string): Promise<Result> {
  const path = bench.newFile(role);
  const rows = await bench.run(copyTo(path, query, KEY_GROUP_ROWS));
  return { file: { path, rows, size: statSync(path).size, types: "", keyType: "", partitions: 0 }, digests: [] };
}

/** Sorted by address, with a digest of each partition's own; or else on their way to the tasks that do that. */
async function writeVerdicts(bench: Workbench, query: string, routing?: Routing): Promise<Result> {
  const table = bench.newTable();
  const columns = await resultColumns(bench.database, query);
  if (!columns.some((column) => column.name === "address")) throw new Error("it must select `address`");
  await bench.run(`CREATE TEMP TABLE ${table} AS ${query}`);
  const [repeats] = await bench.database.rows<{ rows: number }>(
    `SELECT count(*) - count(DISTINCT address) AS "rows" FROM ${table}`,
  );
  if (repeats?.rows) throw new Error("it gave an address twice, or none. Give at most one verdict for a row");
  if (routing) {
    const share = `least(greatest(${PARTITION_OF_ADDRESS}, 0), ${routing.span - 1}) * ${routing.shares} // ${routing.span}`;
    return { file: await writeKeys(bench, "round", `FROM ${table}`, { types: "", keyType: "" }, share), digests: [] };
  }
  const { file } = await writePlain(bench, "verdicts", `FROM ${table} ORDER BY address`);
  const own = `SELECT * REPLACE (${ROW_OF_ADDRESS} AS address), ${PARTITION_OF_ADDRESS} AS ${PARTITION} FROM ${table}`;
  const digests = await bench.database.rows<{ index: number; digest: string }>(
    `SELECT ${PARTITION} AS "index", CAST(sum(md5_number_lower(json_array(*COLUMNS(* EXCLUDE (${PARTITION}))))) AS VARCHAR) AS digest FROM (${own}) GROUP BY 1`,
  );
  return { file, digests: digests.map(({ index, digest }) => [index, digest]) };
}

/** This job's entries get its folders, so that a later job can name them, and knows whose outputs they are. */
function entriesOf(query: string, { input, output }: Folders): string {
  const own = provenance(`${quoteText(below(input, ""))} || provenance.file`, "provenance.row", quoteText(output));
  return `SELECT * REPLACE (CASE WHEN provenance.output IS NULL THEN ${own} ELSE provenance END AS provenance) FROM ${query}`;
}

export async function route(bench: Workbench, { step, tables, buckets }: Task<"route">): Promise<Result> {
  const shares = tables.map((table) => shareOf(table, buckets, false));
  return writeVerdicts(bench, subquery(shares.join(" UNION ALL "))).catch((error: unknown) => {
    throw new UsageError(`${stepAt(bench.plan, step, "rows").name} failed to decide: ${sqlMessage(error)}`);
  });
}

/** Runs one query of a step's exchange over some buckets. */
export async function decide(bench: Workbench, task: Omit<Task<"decide">, "kind">): Promise<Result> {
  const exchange = exchangeAt(bench.plan, task.step);
  try {
    const query = subquery(
      render(fragmentFor(exchange, task.query), (hole) => {
        if (hole.hole === "column") return quoteName(hole.name);
        throw new Error("only `address`, `key` and the values are known here, so pass anything else as a value");
      }),
    );
    if (bench.transcript && !isConstant(exchange.key))
      await checkShareable(bench.database, query, typeof task.query === "number");
    const isUntracked = !tracksRows(bench.plan, exchange);
    for (const table of task.tables) {
      const rows = shareOf(table, task.buckets, isUntracked && table.name === KEYS);
      await bench.run(`CREATE OR REPLACE TEMP VIEW ${quoteName(table.name)} AS ${rows}`);
    }
    switch (task.query) {
      case "decide":
        return await writeVerdicts(bench, query, task.routing);
      case "index":
        return await writePlain(bench, "index", entriesOf(query, task.folders ?? { input: "", output: "" }));
      case "list":
        return await writePlain(bench, "list", query);
      default:
        return { file: await writeKeys(bench, "round", query), digests: [] };
    }
  } catch (error) {
    const round = typeof task.query === "number" ? exchange.rounds?.[task.query]?.name : undefined;
    const { name } = stepAt(bench.plan, task.step, "rows");
    throw new UsageError(`${name} failed ${round ? `in the round ${round}` : "to decide"}: ${sqlMessage(error)}`);
  }
}
