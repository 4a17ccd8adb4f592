import { rmSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeFile } from "../support/folder.js";
import { readFolder, texts, writeParquet } from "../support/parquet.js";
import { noise, trialOf } from "./trial.js";

const ENTRY = new URL("../../dist/src/index.js", import.meta.url).href;

test.each([
  ["crashes", 'process.kill(process.pid, "SIGSEGV")', /in\/b\.parquet.*crashed.*Look at the code of frail/],
  ["is killed", 'process.kill(process.pid, "SIGKILL")', /in\/b\.parquet.*crashed.*memory/],
  ["fills its heap", "for (const all = []; ; ) all.push(Array(1e6).fill(0.5))", /in\/b\.parquet.*memory/],
])("a worker that %s costs one file", async (_, fault, message) => {
  const trial = await trialOf("frail,ededup in OUT --plugin frail.mjs --workers 2");
  const plugin = (code: string) => `
    import { defineTransform } from "${ENTRY}";
    export default defineTransform({ name: "frail", summary: "Fails.", arrow: { addColumns(table, { fileName }) {
      if (fileName === "b.parquet") { ${code} }
      return { frail: new Int8Array(table.numRows) };
    } } });`;
  writeFile(`${trial.root}/frail.mjs`, plugin(fault));
  const outcome = await trial.run(["env", "NODE_OPTIONS=--max-old-space-size=200"]);
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(Object.keys(await readFolder(trial.output))).toEqual(["a.parquet", "c.parquet"]);
  writeFile(`${trial.root}/frail.mjs`, plugin(""));
  await trial.expectRecovery();
});

test("a query that needs more than --memory fails its file, with the remedy", async () => {
  const greedy = "(SELECT/**/len(list(range))FROM/**/range(length(contents)*10000000))>0";
  const line = `filter in OUT --workers 1 --memory 400MB --criteria-list ['${greedy}']`;
  const trial = await trialOf(line, { "a.parquet": texts("a".repeat(20)) });
  expect(await trial.run()).toMatchObject({ code: 1, stderr: expect.stringMatching(/in\/a\.parquet.*Raise --memory/) });
  rmSync(`${trial.input}/a.parquet`);
  await writeParquet(`${trial.input}/a.parquet`, texts(""));
  await trial.expectRecovery();
});

test.each(["SIGINT", "SIGTERM", "SIGKILL"])("%s at any moment leaves only whole and right files", async (signal) => {
  const files = Array.from({ length: 12 }, (_, n) => [`${n}.parquet`, noise(n * 500, 1000)]);
  const trial = await trialOf(
    "doc_id,ededup,resize in OUT --int-column id --max-rows-per-table 700",
    Object.fromEntries(files),
  );
  const started = performance.now();
  await trial.start([], "whole").ended;
  const [milliseconds, whole] = [performance.now() - started, await readFolder(`${trial.root}/whole`)];
  for (const share of fc.sample(fc.integer({ min: 15, max: 100 }), { seed: signal.charCodeAt(3), numRuns: 5 })) {
    rmSync(trial.output, { recursive: true, force: true });
    const { pid, child, ended } = trial.start();
    await Promise.race([ended, setTimeout((milliseconds * share) / 100)]);
    child.kill(signal as NodeJS.Signals);
    const { code, stderr } = await ended;
    if (code === 130) expect(stderr).toMatch(/^Interrupted/);
    else expect([0, null]).toContain(code);
    // What a killed job leaves is cleared away by the next.
    if (signal !== "SIGKILL") await trial.expectNoTrace(pid);
    expect(whole).toMatchObject(await readFolder(trial.output));
  }
  await trial.expectRecovery();
});
