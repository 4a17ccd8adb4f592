import { readFile, writeFile } from "node:fs/promises";
import duckdb from "@duckdb/node-bindings";
import { readLocalParquet } from "../../formats/parquet/index.js";
import type { Partition } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { checkRowsRead } from "../../plan/statistics.js";
import type { Task, TaskResult } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { fieldsOf, resultColumns, typeNames } from "../duckdb/column-types.js";
import { withProgress } from "../source/materialise.js";
import { withUnit } from "../source/scan-unit.js";
import { currentLine } from "../sql/line.js";
import { copyTo } from "../sql/parquet-sql.js";
import { isLine, itemsOf, placeholders, refsOf } from "../sql/relation.js";

const { Type } = duckdb;
const OFFSET_BYTES = 4;
const WIDTHS = new Map<duckdb.Type, number>([
  ...[Type.BOOLEAN, Type.TINYINT, Type.UTINYINT].map((type) => [type, 1] as const),
  ...[Type.SMALLINT, Type.USMALLINT].map((type) => [type, 2] as const),
  ...[Type.INTEGER, Type.UINTEGER, Type.FLOAT, Type.DATE].map((type) => [type, 4] as const),
  ...[Type.DECIMAL, Type.UUID, Type.INTERVAL, Type.HUGEINT].map((type) => [type, 16] as const),
]);
/** Text compresses unevenly, so each block of rows gets a ratio of its own. A block is this share of an output. */
const BLOCK_SHARE = 0.25;
const BLOCK_BYTES = { least: 32 << 10, most: 8 << 20 };

/** SQL for a value's uncompressed size, much as Arrow lays it out. */
function sizeOf(value: string, type: duckdb.LogicalType, depth = 0): string {
  const id = duckdb.get_type_id(type);
  const each = (list: string, item: duckdb.LogicalType): string =>
    `coalesce(list_sum(list_transform(${list}, lambda x${depth}: ${sizeOf(`x${depth}`, item, depth + 1)})), 0)`;
  if (id === Type.VARCHAR) return `(${OFFSET_BYTES} + coalesce(strlen(${value}), 0))`;
  if (id === Type.BLOB) return `(${OFFSET_BYTES} + coalesce(octet_length(${value}), 0))`;
  if (id === Type.LIST) return `(${OFFSET_BYTES} + ${each(value, duckdb.list_type_child_type(type))})`;
  if (id === Type.ARRAY) return each(value, duckdb.array_type_child_type(type));
  if (id === Type.MAP) {
    const keys = each(`map_keys(${value})`, duckdb.map_type_key_type(type));
    return `(${OFFSET_BYTES} + ${keys} + ${each(`map_values(${value})`, duckdb.map_type_value_type(type))})`;
  }
  if (id !== Type.STRUCT) return String(WIDTHS.get(id) ?? 8);
  return `(${fieldsOf(type)
    .map((field, at) => sizeOf(`struct_extract_at(${value}, ${at + 1})`, field.type, depth))
    .join(" + ")})`;
}

async function readWeights(context: TaskContext, table: string): Promise<Float64Array> {
  const result = await duckdb.query(context.database.connection, `SELECT weight FROM ${table}`);
  const weights = new Float64Array(duckdb.row_count(result));
  for (let at = 0, rows = 0; at < duckdb.result_chunk_count(result); at++) {
    const chunk = duckdb.result_get_chunk(result, at);
    const size = duckdb.data_chunk_get_size(chunk);
    new Uint8Array(weights.buffer).set(
      duckdb.vector_get_data(duckdb.data_chunk_get_vector(chunk, 0), size * 8),
      rows * 8,
    );
    rows += size;
  }
  return weights;
}

/** Turns weights into bytes on disk, by compressing block after block as the writer will. */
async function scaleToDisk(
  context: TaskContext,
  table: string,
  weights: Float64Array,
  fileBytes: number,
): Promise<void> {
  const path = context.newFile("block");
  let ratio = 1;
  for (let from = 0; from < weights.length;) {
    const wanted = Math.min(
      BLOCK_BYTES.most,
      Math.max(BLOCK_BYTES.least, (fileBytes * BLOCK_SHARE) / Math.max(ratio, 0.25)),
    );
    let [to, weight] = [from, 0];
    while (to < weights.length && weight < wanted) weight += weights[to++] ?? 0;
    await context.run(
      copyTo(
        path,
        `SELECT * EXCLUDE (weight) FROM ${table} WHERE rowid >= ${from} AND rowid < ${to}`,
        undefined,
        context.plan.parquet,
      ),
    );
    const { rowGroups } = await readLocalParquet(path);
    ratio = rowGroups.reduce((sum, group) => sum + group.compressedBytes, 0) / Math.max(1, weight);
    for (; from < to; from++) weights[from] = (weights[from] ?? 0) * ratio;
  }
}

/** Writes each row's size to a work file, as doubles. */
export async function weigh(context: TaskContext, step: number, partition: Partition): Promise<{ weights: string }> {
  const { limit } = stepAt(context.plan, step, "resize");
  const onDisk = "measure" in limit && limit.measure === "disk";
  const table = context.newTable();
  await withUnit(context, [partition], { need: "columns" }, async ({ relation: opened }) => {
    // A row that has its JSON line is written as that line, so its other columns take no room.
    const items = itemsOf(opened);
    const refs = items.some(({ column }) => isLine(column))
      ? [
          currentLine(
            items,
            await typeNames(
              context.database,
              `SELECT ${refsOf(opened.columns).join(", ")} FROM (${opened.sql(false)})`,
            ),
          ),
        ]
      : refsOf(opened.columns);
    const types = await resultColumns(context.database, `SELECT ${refs.join(", ")} FROM (${opened.sql(false)})`);
    const weight = `CAST(${types.map(({ type }, at) => sizeOf(refs[at] ?? "", type)).join(" + ")} AS DOUBLE) AS weight`;
    const kept = onDisk ? placeholders(refs.length).map((name, at) => `${refs[at] ?? ""} AS ${name}`) : [];
    const relation = withProgress(context, opened);
    await context.runMetered(
      (sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${[...kept, weight].join(", ")} FROM (${relation.sql(sorted)})`,
    );
  });

  const weights = await readWeights(context, table);
  checkRowsRead(partition.rows, weights.length);
  if (onDisk) await scaleToDisk(context, table, weights, limit.bytes);
  const path = context.newFile("weights");
  await writeFile(path, weights);
  return { weights: path };
}

/** The row counts of a merge group's full files. A file ends before the row that would take it over the limit. */
export async function cut(context: TaskContext, task: Task<"cut">): Promise<TaskResult<"cut">> {
  const { limit } = stepAt(context.plan, task.step, "resize");
  const budget = "bytes" in limit ? limit.bytes : Infinity;
  const sizes: number[] = [];
  let [rows, bytes] = [0, 0];
  for (const path of task.weights) {
    const weights = await readFile(path);
    for (let offset = 0; offset < weights.length; offset += 8) {
      const weight = weights.readDoubleLE(offset);
      if (rows > 0 && bytes + weight > budget) {
        sizes.push(rows);
        [rows, bytes] = [0, 0];
      }
      rows++;
      bytes += weight;
    }
  }
  return { sizes };
}
