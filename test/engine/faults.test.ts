// What a job says when the fault is ours, when it must start again, and when it seems to hang.
import { existsSync } from "node:fs";
import { defineStore, defineTransform, ededup, filter, read, resize, sql } from "dpk-sql";
import { expect, onTestFinished, test, vi } from "vitest";
import { Database } from "../../dist/src/engine/duckdb/database.js";
import { ThreadExecutor } from "../../dist/src/runtime/executors/threads.js";
import { folders, numbered, ONE, range } from "../api/support.js";
import { startCommand, workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";
import { engineRecord, INLINE, STRICT, tune } from "./tuned.js";

const FILES = Object.fromEntries(range(4).map((at) => [`${at}.parquet`, numbered(at * 5, at * 5 + 5)]));

/** Leaves the engine in a worker with a built-in that lacks a method, so that our own code throws a TypeError. */
const SABOTAGE = `
  import { isMainThread } from "node:worker_threads";
  import { defineTransform, sql } from "dpk-sql";
  const breakEngine = () => ((Float64Array.prototype.subarray = undefined), true);
  export const sabotage = defineTransform({
    name: "sabotage",
    summary: "Breaks the engine.",
    options: {},
    functions: () => ({ sabotage: { parameters: ["DOUBLE"], returns: "BOOLEAN", run: () => isMainThread || breakEngine() } }),
    keep: () => ({ never: sql\`sabotage(n)\` }),
  });`;

test("a TypeError of ours in a worker ends the job as a bug, with its stack, and blames no input", async () => {
  const { run, root, metadata } = await workspace(FILES);
  writeFile(`${root}/sabotage.mjs`, SABOTAGE);
  const { code, stderr } = await run("sabotage in out --plugin ./sabotage.mjs");
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^InternalError: This is a bug.*TypeError.*\n +at .*worker\.js:\d+/),
  ]);
  expect(metadata()).toMatchObject({ failures: [], error: stderr.trim() });
});

test.each([
  ["a scan", (data) => data.where(sql`n > 0`)],
  ["an exchange", (data) => data.pipe(ededup())],
  ["a query over the dataset", (data) => data.orderBy("n")],
])("a TypeError of ours in %s is neither a bad input nor a wrong call", async (_, verbs) => {
  const { data, output } = await folders(FILES);
  const { run } = Database.prototype;
  const spy = vi.spyOn(Database.prototype, "run").mockImplementation(function (this: Database, statement: string) {
    // Without its `this`, the method fails within our own code.
    return run.call(
      /^COPY/.test(statement) && !statement.includes("file_row_number < 0") ? undefined : this,
      statement,
    );
  });
  onTestFinished(() => spy.mockRestore());
  const stack = expect.stringMatching(/This is a bug[^]*database\.js/);
  await expect(verbs(data).write(output, INLINE)).rejects.toMatchObject({ name: "InternalError", stack });
});

test("a TypeError in an author's step or store is not ours", async () => {
  const arrow = { addColumns: (table) => table.missing() };
  const { failures } = await (await folders(FILES)).write(defineTransform({ name: "own", summary: "Fails.", arrow })());
  expect(failures.map(({ message }) => /own failed: table.missing is not/.test(message))).toEqual(Array(4).fill(true));
  const stores = [defineStore({ scheme: "own", open: (context) => context.missing() })];
  await expect(read("own://in").count({ ...ONE, stores })).rejects.toMatchObject({ name: "UsageError" });
});

test("a shared query that fails for no file's fault is counted and told", async () => {
  const { data, output } = await folders(FILES);
  const { run } = Database.prototype;
  const spy = vi.spyOn(Database.prototype, "run").mockImplementation(function (this: Database, statement: string) {
    return run.call(this, statement.replace("CAST(file_index", "CAST(no_such_column"));
  });
  onTestFinished(() => spy.mockRestore());
  tune({ tasksPerWorker: 1 });
  const { rowsOut, notices } = await data.where(sql`n % 2 = 0`).write(output, INLINE);
  expect([rowsOut, engineRecord(output).fallbacks]).toEqual([10, { scanned_alone: 1 }]);
  expect(notices).toEqual([expect.stringMatching(/read one by one.*no_such_column/)]);
  tune(STRICT);
  await expect(data.where(sql`n % 2 = 0`).write(output, INLINE)).rejects.toThrow("scanned_alone is switched off");
});

/** Each file ends with the same text. In the first `bad` files its year is no number. */
const poisoned = (files: number, bad: number) =>
  Object.fromEntries(
    range(files).map((at) => [
      `${100 + at}.parquet`,
      [
        ...range(3).map((n) => ({ contents: `${at}a${n}`, year: "2020" })),
        { contents: "404", year: at < bad ? "n/a" : "2021" },
      ],
    ]),
  );
const RECENT = filter({ criteriaList: ["year::INTEGER > 2000"] });

test("each restart is announced and counted, and a failure names its row", async () => {
  const { write, output } = await folders(poisoned(6, 2));
  const { failures, notices, rowsOut } = await write([ededup(), RECENT]);
  expect(failures.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringMatching(/'n\/a'.* row 3 of the file/)),
  );
  expect(notices.filter((notice) => notice.startsWith("Restart"))).toHaveLength(2);
  expect([rowsOut, engineRecord(output).restarts]).toEqual([13, 2]);
});

test.each([[[]], [[resize({ maxRowsPerTable: 50 })]]])(
  "restarts are bounded, and leave no output that lacks a row",
  async (rest) => {
    const { write, output } = await folders(poisoned(40, 40));
    await expect(write([ededup(), RECENT, ...rest])).rejects.toThrow(/started again 5 times.*105\.parquet.*row 3 of/);
    expect([await readFolder(output), engineRecord(output).restarts]).toEqual([{}, 5]);
  },
);

test.each([
  ["a column", (data) => data.withColumns({ small: sql`CAST(n AS TINYINT)` })],
  ["a condition", (data) => data.where(sql`CAST(n AS TINYINT) % 2 >= 0`)],
  [
    "a key",
    (data) =>
      data.pipe(
        defineTransform({
          name: "tiny",
          summary: "Has a key.",
          global: () => ({ key: sql`CAST(n AS TINYINT)`, decide: sql`SELECT address FROM keys` }),
        })(),
      ),
  ],
])("the row at fault in %s is named by its number in the file", async (_, verbs) => {
  const { data, output } = await folders({ "a.parquet": numbered(0, 5000) });
  const { failures } = await verbs(data.where(sql`n < 100 OR n > 4000`)).write(output, ONE);
  expect(failures[0]?.message).toContain("row 4001 of the file");
});

test("a task that hangs in an author's code is named, with its step and file", async () => {
  const { data, output } = await folders(FILES);
  let wake = () => {};
  const woken = new Promise<void>((resolve) => (wake = resolve));
  const addColumns = async (table, { fileName }) => (
    fileName === "2.parquet" && (await woken),
    { one: new Int8Array(table.numRows) }
  );
  const slow = defineTransform({ name: "slow", summary: "Waits.", arrow: { addColumns } });
  tune({ stallSeconds: 0.5, tasksPerWorker: 1 });
  const isNamed = (event) =>
    /no progress.*scan for slow on 0.parquet and 3 more.*2.parquet, in the code of slow/.test(event.message);
  expect((await data.pipe(slow()).write(output, { onEvent: (event) => isNamed(event) && wake() })).rowsOut).toBe(20);
});

test("a task whose reply is lost is named too", async () => {
  const { data, output } = await folders(FILES);
  const { run } = ThreadExecutor.prototype;
  let wake = () => {};
  const woken = new Promise<void>((resolve) => (wake = resolve));
  const spy = vi.spyOn(ThreadExecutor.prototype, "run").mockImplementation(async function (this: ThreadExecutor, task) {
    if (task.kind === "decide") await woken;
    return run.call(this, task);
  });
  onTestFinished(() => spy.mockRestore());
  tune({ stallSeconds: 0.5 });
  const onEvent = (event) => /no progress.*decide for ededup/.test(event.message) && wake();
  expect((await data.pipe(ededup()).write(output, { workers: 1, onEvent })).rowsOut).toBe(20);
});

test("--verbose logs tasks and strategies, and records none of that", async () => {
  const { succeed, metadata } = await workspace(FILES);
  const { stderr } = await succeed("digest in out --verbose");
  expect(stderr).toMatch(
    /^Task \d+: scan for digest on 0.parquet\.$[^]*^Task \d+: 0.parquet, scanned alone .*judged first/m,
  );
  expect(metadata().notices).toEqual([]);
});

test("a plug-in's own --verbose stays its own", async () => {
  const { succeed, root, output } = await workspace({ "a.parquet": numbered(0, 1) });
  const options = `{ verbose: option.string("no") }, columns: ({ verbose }) => ({ said: sql\`\${verbose}\` })`;
  writeFile(
    `${root}/own.mjs`,
    `import { defineTransform, option, sql } from "dpk-sql"; export const own = defineTransform({ name: "own", summary: "x", options: ${options} });`,
  );
  await succeed("own in out --plugin ./own.mjs --verbose yes");
  expect((await readFolder(output))["a.parquet"]).toMatchObject([{ said: "yes" }]);
});

test("thresholds that cannot be read are refused", async () => {
  const { root, output } = await workspace(FILES);
  const { code, stderr } = await startCommand(root, ["digest", "in", "out"], { DPK_SQL_TUNING: '{"fastPath": false}' })
    .ended;
  expect([code, stderr, existsSync(output)]).toEqual([2, expect.stringContaining('"fastPath" is no setting'), false]);
});
