import { existsSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { startRay } from "../../../bench/clusters/start.js";
import { ray, read, sql, type JobEvent } from "../../../dist/src/index.js";
import { warcResponse } from "../../support/archives.js";
import { filesIn, temporaryFolder, writeFile } from "../../support/folder.js";
import { readColumn, writeParquet } from "../../support/parquet.js";
import { closedUrl } from "../../support/s3-proxy.js";
import { KEYS, startS3, type S3 } from "../../support/s3.js";
import { digestsOf, PASSWORD, setUpChain, swap, type Chain } from "./chain.js";
import { ancestorOf, expectGone, parentOf, taggedWith } from "./processes.js";

vi.setConfig({ testTimeout: 400_000 });

let chain: Chain;
beforeAll(async () => void (chain = await setUpChain()));
afterAll(() => chain.servers.stop());

describe("a local cluster", () => {
  test("gives the local run's files, keeps its workers between tasks, and leaves no process", async () => {
    const job = chain.job(["--runtime_num_workers", "2", "--runtime_worker_options", "{'num_cpus': 0.5}"]);
    await chain.expectSame(await job.start().ended, job.output);
    expect(job.marks("setups")).toBeLessThanOrEqual(2);
    expect(job.marks("closes")).toBe(job.marks("setups"));
    expect(JSON.parse(readFileSync(`${job.output}/metadata.json`, "utf8"))["job details"]["job type"]).toBe("ray");
    expect(filesIn(`${job.output}/_dpk`).filter((name) => !name.endsWith(".json"))).toEqual([]);
    await expectGone(job.tag);
  });

  test("takes a crawl through url_filter and extract_text, and counts the rows of a sampled file", async () => {
    const folder = temporaryFolder();
    const records = Array.from({ length: 40 }, (_, n) => warcResponse(`http://site${n % 2}.example/`, `<p>Page ${n}`));
    writeFile(`${folder}/in/a.warc`, Buffer.concat(records));
    writeFile(`${folder}/blocked.txt`, "site0.example\n");
    const args = ["url_filter,extract_text", `${folder}/in`, `${folder}/out`, "--domains", `${folder}/blocked.txt`];
    const ended = await chain.run([...args, "--runtime", "ray"], { DPK_SQL_TUNING: '{"sampleBytes": 1000}' });
    expect(ended).toMatchObject({ code: 0 });
    const odd = Array.from({ length: 20 }, (_, n) => `Page ${2 * n + 1}`);
    expect(await readColumn(`${folder}/out`, "contents")).toEqual({ "a.parquet": odd });
    expect(JSON.parse(readFileSync(`${folder}/out/metadata.json`, "utf8"))).toMatchObject({
      job_output_stats: { source_doc_count: 40 },
      "dpk-sql": { fast_paths: { sampled_file: 1 } },
    });
  });

  test.each([
    ["its Node worker", (worker: number) => worker],
    ["its actor", parentOf],
  ])("does a task again when %s is killed", async (_, victimOf) => {
    const job = chain.job(["--run_locally", "true", "--workers", "1"]);
    const { worker, ended } = await job.trap();
    process.kill(victimOf(worker), "SIGKILL");
    await chain.expectSame(await ended, job.output);
  });

  test.each(["SIGINT", "SIGKILL"])("ends with a driver that gets %s", async (signal) => {
    const job = chain.job(["--runtime", "ray"]);
    const { pid, ended } = await job.trap();
    process.kill(-pid, signal);
    expect((await ended).code).toBe(signal === "SIGINT" ? 130 : null);
    await expectGone(job.tag);
  });
});

test("an address where nothing listens is refused", async () => {
  const job = chain.job(["--ray-address", (await closedUrl()).replace("http", "ray")]);
  expect(await job.start().ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/cannot be reached.*Check/) });
  await expectGone(job.tag);
});

describe("two nodes", () => {
  let [head, client] = ["", ""];
  let s3: S3;
  let bucket: string;
  beforeAll(async () => {
    s3 = await startS3();
    bucket = await s3.bucket();
    await s3.putFolder(`${bucket}/in`, chain.at("in"));
    await s3.putFolder(`${bucket}/blocked`, chain.at("blocked"));
    ({ head, client } = await startRay(chain.servers, [1, 1], chain.workerVariables));
  });
  afterAll(() => s3.stop());

  const onS3 = (name: string, ...flags: string[]) =>
    chain.job(["--ray-address", client, "--workers", "2", ...flags], {
      input: `${bucket}/in`,
      output: `${bucket}/${name}`,
      list: `${bucket}/blocked`,
      env: s3.env,
    });
  const refusal = async (args: string[]) => {
    const { code, stderr } = await chain.run([...args, "--ray-address", head]);
    expect(code, stderr).toBe(2);
    expect(existsSync(args[2]!)).toBe(false);
    return stderr;
  };
  const noop = (...flags: string[]) => ["noop", chain.at("in"), chain.at("refused"), ...flags];

  test("over ray:// with S3, a killed Node worker changes nothing, and no secret or work file is left", async () => {
    const job = onS3("killed");
    const { worker, ended } = await job.trap();
    const commands = [
      ...taggedWith(job.tag).filter((line) => !line.includes("main.js")),
      ...taggedWith(chain.workerTag),
    ];
    expect(commands.filter((line) => line.includes(PASSWORD) || line.includes(KEYS.secret_key))).toEqual([]);
    process.kill(worker, "SIGKILL");
    await chain.expectSame(await ended, job.output, s3);
    expect((await s3.names(`${job.output}/_dpk`)).filter((name) => !name.endsWith(".json"))).toEqual([]);
    await expectGone(chain.workerTag, /host\.js/);
    expect([...chain.filesWith(PASSWORD), ...chain.filesWith(KEYS.secret_key)]).toEqual([]);
  });

  test("over ray:// with S3, Hive folders and a single file are those of a local run", async () => {
    for (const [name, ...flags] of [
      ["hive", "--partition-by", "title", "--layout", "dataset"],
      ["one/all.parquet", "--single-file"],
    ]) {
      const run = (output: string, ...runtime: string[]) =>
        chain.run(["ededup", `${bucket}/in`, `${output}/${name}`, ...flags, ...runtime], s3.env);
      const ended = [await run(chain.at("arranged")), await run(`${bucket}/arranged`, "--ray-address", client)];
      expect(ended).toMatchObject([{ code: 0 }, { code: 0 }]);
    }
    expect(Object.keys(digestsOf(chain.at("arranged")))).toHaveLength(8 * 9 + 1);
    expect(digestsOf(await s3.download(`${bucket}/arranged`))).toEqual(digestsOf(chain.at("arranged")));
  });

  test("Ctrl-C frees the workers, and the job resumes from S3", async () => {
    const job = onS3("resumed", "--resume");
    const { pid, ended } = await job.trap();
    process.kill(-pid, "SIGINT");
    expect((await ended).code).toBe(130);
    await expectGone(chain.workerTag, /host\.js/);
    const keysOf = async () => (await s3.names(job.output)).filter((name) => name.endsWith(".keys"));
    const keys = await keysOf();
    expect(keys).not.toEqual([]);
    await chain.expectSame(await job.start().ended, job.output, s3);
    expect(await keysOf()).toEqual(expect.arrayContaining(keys));
  });

  test("a script joins, sorts and reads JSON Lines through a work folder in S3, with progress", async () => {
    for (const [name, value] of Object.entries(chain.servers.variables)) vi.stubEnv(name, value);
    await s3.put(`${bucket}/sites/a.jsonl`, '{"title": "https://site2.example/", "rank": 2}\n');
    const dataset = read(`${bucket}/in`)
      .join(read(`${bucket}/sites`), { on: "title" })
      .orderBy("contents")
      .where(sql`rank = 2`);
    const events: JobEvent[] = [];
    const options = { runtime: ray({ address: head }), s3: s3.settings, workFolder: `${bucket}/work` };
    const table = await dataset.toArrow({ ...options, onEvent: (event) => events.push(event) });
    vi.unstubAllEnvs();
    const expected = await dataset.toArray({ s3: s3.settings });
    expect(expected.length).toBe(8 * 22);
    expect([...table.getChild("contents")!]).toEqual(expected.map(({ contents }) => contents));
    expect(events.at(-1)).toMatchObject({ type: "progress", fraction: 1 });
    expect(await s3.names(`${bucket}/work`)).toEqual([]);
  });

  test("documents are ingested, and written as JSON Lines, as they are locally", async () => {
    for (const page of ["a", "b", "c"])
      await s3.put(`${bucket}/pages/${page}.html`, `<html><body><p>The text of page ${page}.</p></body></html>`);
    const outputOf = async (name: string, ...flags: string[]) => {
      const args = ["html2parquet", `${bucket}/pages`, `${bucket}/${name}`, "--format", "jsonl", ...flags];
      const { code, stderr } = await chain.run(args, s3.env);
      expect(code, stderr).toBe(0);
      const files = (await s3.names(`${bucket}/${name}`)).filter((file) => file.endsWith(".jsonl"));
      const texts = await Promise.all(files.map((file) => s3.get(`${bucket}/${name}/${file}`)));
      return [files, texts.join("").match(/The text of page \w/g)];
    };
    const expected = await outputOf("ingested-here");
    expect(expected[1]).toHaveLength(3);
    expect(await outputOf("ingested", "--ray-address", head)).toEqual(expected);
  });

  test("a large file is split among the workers, and joined as it is locally", async () => {
    const rows = "SELECT n, repeat(md5((n % 15000)::VARCHAR), 100) AS contents FROM range(20000) t(n)";
    await writeParquet(
      chain.at("large/a.parquet"),
      rows,
      "ROW_GROUP_SIZE 2048",
      "COMPRESSION zstd",
      "DICTIONARY_SIZE_LIMIT 0",
    );
    await s3.putFolder(`${bucket}/large`, chain.at("large"));
    const outputOf = async (name: string, ...flags: string[]) => {
      const args = ["doc_id,ededup", `${bucket}/large`, `${bucket}/${name}`, "--int-column", "id", ...flags];
      const { code, stderr } = await chain.run(args, s3.env);
      expect(code, stderr).toBe(0);
      expect((await s3.metadata(`${bucket}/${name}`)).job_output_stats.result_doc_count).toBe(15000);
      return digestsOf(await s3.download(`${bucket}/${name}`));
    };
    expect(await outputOf("joined", "--ray-address", head)).toEqual(await outputOf("joined-here"));
  });

  test("asking for more than it has is refused", async () => {
    expect(await refusal(noop("--runtime_num_workers", "3"))).toMatch(/3 workers with 0.8 CPU each.*room for 2/);
  });

  test("folders that the workers cannot see are refused", async () => {
    expect(await refusal(["noop", chain.at("in"), chain.at("hidden/out")])).toMatch(/cannot see the work folder.*S3/);
    writeFile(chain.at("hidden/in/a.jsonl"), '{"contents": "a"}');
    expect(await refusal(["noop", chain.at("hidden/in"), chain.at("refused")])).toMatch(/cannot see the input.*S3/);
  });

  test("a plug-in whose package the workers lack is refused", async () => {
    writeFile(chain.at("hidden/node_modules/rare/index.js"), "");
    writeFile(chain.at("hidden/needy.ts"), `import "rare";\n${readFileSync(chain.at("hidden/words.ts"), "utf8")}`);
    const flags = ["--plugin", chain.at("hidden/needy.ts"), "--marks", "none", "--password", PASSWORD];
    expect(await refusal(["words", chain.at("in"), chain.at("refused"), ...flags])).toMatch(/npm install -g rare/);
  });

  test("a plug-in that is too large to send is refused", async () => {
    writeFile(chain.at("hidden/table.txt"), "a".repeat(16e6));
    const words = readFileSync(chain.at("hidden/words.ts"), "utf8");
    writeFile(chain.at("hidden/large.ts"), `${words}\nnew URL("./table.txt", import.meta.url);`);
    const flags = ["--plugin", chain.at("hidden/large.ts"), "--marks", "none", "--password", PASSWORD];
    expect(await refusal(["words", chain.at("in"), chain.at("refused"), ...flags])).toMatch(/16 MB.*a resource/);
  });

  test("a worker without Node is refused", async () => {
    swap(chain.at("node"), () => undefined);
    expect(await refusal(noop())).toMatch(/has no Node. Install/);
  });

  test("a worker with another version is refused", async () => {
    swap(chain.at("package"), () => {
      writeFile(chain.at("package/package.json"), '{"version": "0.0.1"}');
      writeFile(chain.at("package/dist/bundle/host.js"), "");
    });
    expect(await refusal(noop())).toMatch(/has dpk-sql 0.0.1, and the driver has/);
  });

  // Last, since the node does not come back.
  test("a lost node changes nothing", async () => {
    const job = onS3("lost");
    const { worker, ended } = await job.trap();
    process.kill(ancestorOf(worker, /raylet$/), "SIGKILL");
    await chain.expectSame(await ended, job.output, s3);
  });
});
