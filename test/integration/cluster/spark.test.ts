import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { sparkHome, startSpark } from "../../../bench/clusters/start.js";
import { filesIn, writeFile } from "../../support/folder.js";
import { closedUrl } from "../../support/s3-proxy.js";
import { KEYS, startS3 } from "../../support/s3.js";
import { python } from "../environment.js";
import { PASSWORD, setUpChain, type Chain } from "./chain.js";
import { ancestorOf, expectGone, parentOf, taggedWith } from "./processes.js";

vi.setConfig({ testTimeout: 400_000 });

let chain: Chain;
beforeAll(async () => void (chain = await setUpChain()));
afterAll(() => chain.servers.stop());

describe("local Spark", () => {
  test("started by spark-submit, gives the local run's files and closes each worker's code", async () => {
    const job = chain.job(["--runtime_parallelization", "3"]);
    const SPARK_HOME = sparkHome(python);
    const { stderr } = await promisify(execFile)(
      `${SPARK_HOME}/bin/spark-submit`,
      ["--master", "local[2]", resolve("python/submit.py"), ...job.args],
      { env: { ...process.env, ...job.env, SPARK_HOME, PYSPARK_PYTHON: python } },
    );
    await chain.expectSame({ code: 0, stderr }, job.output);
    expect(job.marks("setups")).toBeLessThanOrEqual(3);
    expect(job.marks("closes")).toBe(job.marks("setups"));
    expect(JSON.parse(readFileSync(`${job.output}/metadata.json`, "utf8"))["job details"]["job type"]).toBe("spark");
    await expectGone(job.tag);
  });

  test("streams JSON Lines from a pattern, and keeps their lines in Hive folders", async () => {
    const line = (text: string, lang: string) => `{"text": "${text}", "n": 1.50, "m": {"lang": "${lang}"}}\n`;
    const [a, b, c] = [line("a", "en"), line("b", "de"), line("c", "en")];
    writeFile(chain.at("lines/a.jsonl.gz"), gzipSync(a + b));
    writeFile(chain.at("lines/b.jsonl"), `\ufeff${b}${c}`);
    const flags = ["--format", "jsonl", "--layout", "dataset", "--partition-by", "m.lang", "--runtime", "spark"];
    const ended = await chain.run([
      "filter,ededup",
      chain.at("lines/*"),
      chain.at("kept"),
      "--criteria-list",
      "['n > 1']",
      ...flags,
    ]);
    expect(ended.code, ended.stderr).toBe(0);
    const names = ["m.lang=en/a", "m.lang=de/a", "m.lang=en/b"];
    expect(names.map((name) => readFileSync(chain.at(`kept/data/${name}.jsonl`), "utf8"))).toEqual([a, b, c]);
    expect(filesIn(chain.at("kept/data"))).toHaveLength(3);
  });

  test("does a partition again when its Python process is killed", async () => {
    const job = chain.job(["--runtime", "spark", "--workers", "2"]);
    const { worker, ended } = await job.trap();
    process.kill(parentOf(worker), "SIGKILL");
    await chain.expectSame(await ended, job.output);
    await expectGone(job.tag);
  });

  test("ends at Ctrl-C, and the job resumes on another runtime", async () => {
    const job = chain.job(["--resume", "--runtime", "spark"]);
    const { pid, ended } = await job.trap();
    process.kill(-pid, "SIGINT");
    expect((await ended).code).toBe(130);
    await expectGone(job.tag);
    await chain.expectSame(await chain.run([...job.args, "--runtime", "local"]), job.output);
  });
});

test("a missing Java and a master that does not listen are refused", async () => {
  const withoutJava = chain.job(["--runtime", "spark"], { env: { JAVA_HOME: chain.at("in") } });
  expect(await withoutJava.start().ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/Install Java/) });
  const job = chain.job(["--spark-master", (await closedUrl()).replace("http", "spark")]);
  expect(await job.start().ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/cannot be reached.*Check/) });
  await expectGone(job.tag);
});

describe("a standalone master with two workers", () => {
  let master: string;
  beforeAll(async () => void (master = await startSpark(chain.servers, [1, 1], chain.workerVariables)));

  const flagsWith = (conf: object = {}) => [
    ...["--spark-master", master, "--spark-conf"],
    JSON.stringify({ "spark.ui.enabled": false, "spark.driver.host": "127.0.0.1", ...conf }),
  ];

  test("with S3, a killed Node worker changes nothing, and no secret reaches a log or a command line", async () => {
    const s3 = await startS3();
    onTestFinished(s3.stop);
    const bucket = await s3.bucket();
    await s3.putFolder(`${bucket}/in`, chain.at("in"));
    const events = { "spark.eventLog.enabled": true, "spark.eventLog.compress": false };
    const conf = { ...events, "spark.eventLog.dir": chain.at("tmp"), "spark.hadoop.some.password": PASSWORD };
    const job = chain.job(flagsWith(conf), { input: `${bucket}/in`, output: `${bucket}/out`, env: s3.env });
    const { worker, ended } = await job.trap();
    const commands = [
      ...taggedWith(job.tag).filter((line) => !line.includes("main.js")),
      ...taggedWith(chain.workerTag),
    ];
    expect(commands.filter((line) => line.includes(PASSWORD) || line.includes(KEYS.secret_key))).toEqual([]);
    process.kill(worker, "SIGKILL");
    await chain.expectSame(await ended, job.output, s3);
    await expectGone(chain.workerTag, /host\.js/);
    expect(chain.filesWith("SparkListenerTaskEnd")).not.toEqual([]);
    expect([...chain.filesWith(PASSWORD), ...chain.filesWith(KEYS.secret_key)]).toEqual([]);
  });

  test("with a shared folder, a lost executor changes nothing", async () => {
    const job = chain.job(flagsWith());
    const { worker, ended } = await job.trap();
    process.kill(ancestorOf(worker, /java$/), "SIGKILL");
    await chain.expectSame(await ended, job.output);
  });

  test("executors that no worker can hold are refused", async () => {
    const job = chain.job([...flagsWith({ "spark.executor.memory": "64g" }), "--cluster-timeout", "10"]);
    expect(await job.start().ended).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/in 10 s|does not answer/),
    });
    await expectGone(job.tag);
  });
});
