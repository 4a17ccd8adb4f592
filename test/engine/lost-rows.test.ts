// Each check against lost rows must fire. These tests make DuckDB, or a task's result, lose one row at one place.
import { ededup, filter, resize, shuffle, split, sql, type Dataset, type WriteOptions } from "dpk-sql";
import { expect, onTestFinished, test, vi } from "vitest";
import { Database } from "../../dist/src/engine/duckdb/database.js";
import { InlineExecutor } from "../../dist/src/runtime/executors/inline.js";
import { folders, numbered } from "../api/support.js";
import { INLINE, PLAIN, STRICT, TINY, tune, writeRowGroups } from "./tuned.js";

/** Edits the statements that match, and gives a function that says how many there were. */
function editStatements(pattern: RegExp, replacement: string) {
  const { run } = Database.prototype;
  let edits = 0;
  const spy = vi.spyOn(Database.prototype, "run").mockImplementation(function (this: Database, statement: string) {
    edits += Number(pattern.test(statement));
    return run.call(this, statement.replace(pattern, replacement));
  });
  onTestFinished(() => spy.mockRestore());
  return () => edits;
}

/** A COPY to a work file of this role leaves out its first row. */
const copyOf = (role: string, query = ".*") =>
  [new RegExp(`^COPY \\((${query})\\)( TO '[^']*\\.${role}')`, "s"), "COPY (FROM ($1) OFFSET 1)$2"] as const;
/** The rows that leave a step's meter lack one. */
const AFTER_STEP = [/WHERE __dpk_keep\)/, "WHERE CASE WHEN __dpk_keep THEN __dpk_row <> 2 END)"] as const;

const odd = filter({ criteriaList: ["n % 5 < 4"] });
const withColumn = (data: Dataset) => data.withColumns({ m: sql`n` });
const resized = (rows: number) => (data: Dataset) => data.pipe(resize({ maxRowsPerTable: rows }));

async function run(verbs: (data: Dataset) => Dataset, options: WriteOptions = {}) {
  const { data, input, output, root } = await folders({});
  for (const [at, name] of ["a", "b"].entries())
    await writeRowGroups(`${input}/${name}.parquet`, [
      numbered(at * 40, at * 40 + 20),
      numbered(at * 40 + 20, at * 40 + 40),
    ]);
  return verbs(data).write(output, { ...INLINE, ...options, rejected: options.rejected && `${root}/why` });
}

test.each<[string, object, readonly [RegExp, string], (data: Dataset) => Dataset, WriteOptions?]>([
  ["by the next step", PLAIN, AFTER_STEP, (data) => data.pipe(odd, odd)],
  ["after a stage's last step", PLAIN, AFTER_STEP, (data) => data.pipe(odd)],
  ["in a stage's result", PLAIN, AFTER_STEP, (data) => data.pipe(odd, ededup())],
  ["in a stage's result", STRICT, AFTER_STEP, withColumn],
  ["in a stage's overlay", PLAIN, copyOf("overlay"), (data) => data.pipe(odd, ededup())],
  ["in the columns added to a row group", STRICT, copyOf("added"), withColumn],
  ["in an output", STRICT, copyOf("output", ".*rowid.*"), resized(7)],
  ["in an output", PLAIN, copyOf("output", ".*'train'\\)"), (data) => data.pipe(split())],
  [
    "among the rejected",
    PLAIN,
    [/WHERE NOT __dpk_keep/g, "$& AND n <> 4"],
    (data) => data.pipe(odd),
    { rejected: "yes" },
  ],
  ["from a shuffle", PLAIN, copyOf("sorted"), (data) => data.pipe(shuffle())],
  ["in a jsonl file", PLAIN, [/AS encoded\(c0, c1\)/, "$& OFFSET 1"], (data) => data, { format: "jsonl" }],
])("a row that is lost %s ends the job as a bug", async (where, tuning, edit, verbs, options) => {
  tune(tuning);
  const edits = editStatements(...edit);
  const message = expect.stringMatching(new RegExp(`a bug in dpk-sql.*rows were expected ${where}`));
  await expect(run(verbs, options)).rejects.toMatchObject({ name: "InternalError", message });
  expect(edits()).toBeGreaterThan(0);
});

test.each<[string, object, (data: Dataset) => Dataset]>([
  ["a stage", PLAIN, (data) => data.pipe(odd)],
  ["resize's table", PLAIN, resized(7)],
  ["a direct resize", { smallFileBytes: 1 }, resized(100)],
  ["the weighing of rows", PLAIN, (data) => data.pipe(resize({ maxMbytesPerTable: 1 }))],
])("a file of which %s reads fewer rows than its footer has fails", async (_, tuning, verbs) => {
  tune(tuning);
  editStatements(
    new RegExp(`read_parquet\\(\\[[^\\]]*a\\.parquet'\\], [^)]*\\) t\\(c0, c1\\)`, "g"),
    "(SELECT *, file_row_number FROM $& WHERE c0 <> 1)",
  );
  const { failures, rowsOut } = await run(verbs);
  expect(failures).toEqual([
    { file: "a.parquet", message: expect.stringContaining("40 rows were expected and 39 came") },
  ]);
  expect(rowsOut).toBeLessThanOrEqual(40);
});

test("a scan that is out of step with its overlay fails its file", async () => {
  tune(PLAIN);
  editStatements(/range\(0, 40\) r\(n\)/g, "range(1, 41) r(n)");
  const { failures } = await run((data) => data.pipe(odd, ededup()));
  expect(failures.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining("footer and its data disagree")),
  );
});

test.each([
  ["concat", "from the splits of a file", (data: Dataset) => data.pipe(odd), (result) => result[0]],
  ["resize", "from resize", resized(7), (result) => result.written[0]],
])("the driver notices a row that a %s task has lost", async (kind, where, verbs, fileOf) => {
  tune(TINY);
  const { run: runTask } = InlineExecutor.prototype;
  const spy = vi.spyOn(InlineExecutor.prototype, "run").mockImplementation(async function (this: InlineExecutor, task) {
    const result = await runTask.call(this, task);
    if (task.kind === kind) fileOf(result).rows--;
    return result;
  });
  onTestFinished(() => spy.mockRestore());
  await expect(run(verbs)).rejects.toThrow(`rows were expected ${where}`);
});
