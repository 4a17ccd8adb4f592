import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { defineTransform, fromRows, ray, spark } from "../../dist/src/index.js";
import { clusterLaunchOf } from "../../src/dataset/dpk/cluster-flags.js";
import { startCommand, workspace } from "../support/command.js";
import { texts } from "../support/parquet.js";

const runtimeOf = (given: Record<string, string>, chosen?: Parameters<typeof clusterLaunchOf>[1]) =>
  clusterLaunchOf(given, chosen, String).runtime;

test("a flag of one engine implies it, and DPK's run_locally picks the address", () => {
  expect(runtimeOf({})).toBeUndefined();
  expect(runtimeOf({ runLocally: "True" })).toEqual({ engine: "ray", address: "local" });
  expect(runtimeOf({ runLocally: "False" })).toEqual({ engine: "ray", address: "ray://localhost:10001" });
  expect(runtimeOf({ runLocally: "False", rayAddress: "auto" })).toEqual({ engine: "ray", address: "auto" });
  expect(runtimeOf({ runtimeParallelization: "4" })).toEqual({ engine: "spark", parallelization: 4 });
  expect(runtimeOf({ runtimeCreationDelay: "2" }, ray({ address: "auto" }))).toEqual({
    engine: "ray",
    address: "auto",
    creationDelay: 2,
  });
});

test.each([
  ["--runtime spark --run_locally true", /--run-locally is for the runtime ray, and this job's is spark/],
  ["--runtime local --runtime_parallelization 2", /is for the runtime spark/],
  ["--runtime_num_workers 2 --spark-master local", /--spark-master is for the runtime spark/],
  ["--run_locally true --ray-address auto", /Give one of them/],
  ["--runtime_num_workers 0", /workers must be from 1/],
  ["--runtime ray --cluster-timeout 0", /--cluster-timeout must be above 0/],
  ["--spark-conf {'a':[1]}", /only strings, numbers and booleans/],
])("%s is a wrong call", async (flags, message) => {
  const job = await workspace({ "a.parquet": texts("a") });
  expect(await job.run(`noop in out ${flags}`)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test.each(["ray", "spark"])("without Python or its package, %s is refused with the remedy", async (engine) => {
  const { root, output } = await workspace({ "a.parquet": texts("a") });
  execFileSync("python3", ["-m", "venv", "--without-pip", `${root}/bare`]);
  const runWith = (DPK_SQL_PYTHON: string) =>
    startCommand(root, ["noop", "in", "out", "--runtime", engine], { DPK_SQL_PYTHON, PYTHONPATH: "" }).ended;
  expect(await runWith(`${root}/none`)).toMatchObject({ code: 2, stderr: expect.stringMatching(/Install Python/) });
  expect(await runWith(`${root}/bare/bin/python`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/pip install '(ray\[client\]|pyspark)'/),
  });
  expect(existsSync(output)).toBe(false);
});

test("a function that exists only in the script is refused, and so is a misspelt option", async () => {
  const inline = defineTransform({ name: "mine", summary: "", arrow: { transform: (table) => table } });
  const dataset = fromRows([{ a: 1 }]).pipe(inline());
  await expect(dataset.count({ runtime: spark() })).rejects.toThrow(/mine has JavaScript.*import\.meta\.url/);
  expect(() => ray({ adress: "auto" } as never)).toThrow(/Did you mean "address"/);
});
