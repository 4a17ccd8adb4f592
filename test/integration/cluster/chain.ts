// The job that every runtime must do alike.
import { hash, randomUUID } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { Servers } from "../../../bench/clusters/start.js";
import { startCommand } from "../../support/command.js";
import { filesIn, writeFile } from "../../support/folder.js";
import { writeFolder } from "../../support/parquet.js";
import type { S3 } from "../../support/s3.js";
import { python } from "../environment.js";

export const PASSWORD = "made-up-password";

/** With `trap`, the first worker to come by writes its process id there and waits to be killed. */
const PLUGIN = `
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { defineTransform, option } from "dpk-sql";
import { parse } from "yaml";
import { wordsIn } from "./lib/words.js";

export const words = defineTransform({
  name: "words",
  summary: "Count words.",
  options: { marks: option.string(), password: option.string().secret() },
  arrow: {
    reads: () => ["contents"],
    setup: ({ options }) => appendFileSync(options.marks + "/setups", "x"),
    close: ({ options }) => appendFileSync(options.marks + "/closes", "x"),
    async addColumns(table, { options, count }) {
      if (existsSync(options.marks + "/trap") && process.env.RAY_NODE_PLACE !== "0") {
        try {
          writeFileSync(options.marks + "/caught", String(process.pid), { flag: "wx" });
          await new Promise(() => undefined);
        } catch {}
      }
      count("seen", table.numRows);
      return { words: [...table.getChild("contents")!].map((text) => wordsIn(text) * parse("1")) };
    },
  },
});`;
const WORDS = `
import { readFileSync } from "node:fs";
const separator = readFileSync(new URL("separator.txt", import.meta.url), "utf8");
export const wordsIn = (text: string): number => text.split(separator).length;`;

/** Texts of 200 words, of which some come again in other files: whole, or with another last word. */
const pages = (file: number) => `
  SELECT array_to_string(list_transform(range(200), lambda word: left(md5(text || '/' || word), 6)), ' ')
    || CASE WHEN n % 7 = 0 THEN ' of${file}' ELSE '' END AS contents, 'https://site' || n % 9 || '.example/' AS title
  FROM (SELECT n, ${file} * 150 + n AS text FROM range(200) numbers(n))`;

export const CHAIN = "doc_id,ededup,fdedup,line_dedup,blocklist,words,resize";

export const digestsOf = (folder: string) =>
  Object.fromEntries(
    filesIn(folder)
      .filter((name) => name.endsWith(".parquet"))
      .map((name) => [name, hash("sha256", readFileSync(join(folder, name)))]),
  );

/** All that a job's record says of its rows. */
function countsOf(folder: string) {
  const { job_output_stats, steps, failures } = JSON.parse(readFileSync(join(folder, "metadata.json"), "utf8"));
  return {
    stats: { ...job_output_stats, processing_time: 0, "data access retries": 0 },
    steps: steps.map((step: object) => ({ ...step, seconds: 0, params: {} })),
    failures,
  };
}

/**
 * Inputs, a plug-in, and the local run's result. Workers that have `workerVariables` cannot see the folder `hidden`, which
 * has the plug-in: for them it is as if it were on the driver's own disk.
 */
export async function setUpChain() {
  const servers = new Servers(python);
  const at = (name: string) => join(servers.folder, name);
  const files = Array.from({ length: 8 }, (_, file) => [`${file % 2 ? "a b" : "c[1]"}/${file}.parquet`, pages(file)]);
  await writeFolder(at("in"), Object.fromEntries(files));
  writeFile(at("blocked/domains"), "site3.example\n");
  writeFile(at("hidden/words.ts"), PLUGIN);
  writeFile(at("hidden/lib/words.ts"), WORDS);
  writeFile(at("hidden/lib/separator.txt"), " ");
  mkdirSync(at("hidden/node_modules"));
  symlinkSync(resolve("node_modules/yaml"), at("hidden/node_modules/yaml"));
  const hiding = `mount -t tmpfs none ${at("hidden")} && exec ${process.execPath} "$@"`;
  writeFile(at("node"), `#!/bin/sh\nexec unshare --map-root-user --mount sh -c '${hiding}' sh "$@"\n`);
  chmodSync(at("node"), 0o755);
  symlinkSync(resolve("."), at("package"));
  mkdirSync(at("tmp"));
  const workerTag = randomUUID();

  /** A run of the chain into a new folder, unless it is given others. */
  function job(flags: string[], places: { input?: string; output?: string; list?: string; env?: object } = {}) {
    const marks = mkdtempSync(at("job-"));
    const { input = at("in"), output = `${marks}/out`, list = at("blocked") } = places;
    const tag = randomUUID();
    const args = [
      ...[CHAIN, input, output, "--plugin", at("hidden/words.ts"), "--marks", marks, "--password", PASSWORD],
      ...["--hash-column", "hash", "--int-column", "id", "--max-rows-per-table", "250"],
      ...["--blocked-domain-list-path", list, "--rejected", `${output}-rejected`, ...flags],
    ];
    // Without SPT_NOENV, Ray's processes write their titles over their variables.
    const env = { ...servers.variables, TEST_TAG: tag, SPT_NOENV: "1", ...places.env };
    const start = () => startCommand(servers.folder, args, env);
    return {
      args,
      env,
      output,
      tag,
      start,
      marks: (name: string) => readFileSync(join(marks, name), "utf8").length,
      /** Starts it, and waits until a worker is in the middle of a task. */
      async trap() {
        writeFile(`${marks}/trap`, "");
        const command = start();
        const caught = () => existsSync(`${marks}/caught`) && Number(readFileSync(`${marks}/caught`, "utf8"));
        let early: unknown;
        void command.ended.then((ended) => (early = ended));
        const worker = await vi.waitUntil(() => caught() || early, { timeout: 240_000, interval: 100 });
        expect(early).toBeUndefined();
        return { ...command, worker: worker as number };
      },
    };
  }

  let local: Promise<string> | undefined;
  /** Checks a run's end, and its files and counts against the local run's. */
  async function expectSame(ended: { code: number | null; stderr: string }, output: string, s3?: S3) {
    expect(ended.code, ended.stderr).toBe(0);
    const expected = await (local ??= (async () => {
      const { start, output } = job([]);
      expect((await start().ended).code).toBe(0);
      return output;
    })());
    for (const ending of ["", "-rejected"]) {
      const folder = s3 ? await s3.download(output + ending) : output + ending;
      expect(Object.keys(digestsOf(expected + ending)).length).toBeGreaterThan(3);
      expect(digestsOf(folder)).toEqual(digestsOf(expected + ending));
      if (ending === "") expect(countsOf(folder)).toEqual(countsOf(expected));
    }
    // Of 1,600 rows, 350 repeat a text of the file before, and 105 of those differ from it in a last word.
    expect(countsOf(expected).steps.slice(1, 3)).toMatchObject([{ rows_out: 1355 }, { rows_out: 1250 }]);
  }

  return {
    servers,
    at,
    job,
    expectSame,
    workerTag,
    workerVariables: { DPK_SQL_NODE: at("node"), DPK_SQL_HOME: at("package"), TEST_TAG: workerTag, TMPDIR: at("tmp") },
    run: (args: string[], env: object = {}) =>
      startCommand(servers.folder, args, { ...servers.variables, ...env }).ended,
    /** The files of the engine, such as its logs, that have this text. */
    filesWith: (text: string) =>
      filesIn(servers.folder).filter((name) => existsSync(at(name)) && readFileSync(at(name)).includes(text)),
  };
}

export type Chain = Awaited<ReturnType<typeof setUpChain>>;

/** Puts something else at a path until the test ends. */
export function swap(path: string, make: () => void) {
  renameSync(path, `${path}.kept`);
  onTestFinished(() => {
    rmSync(path, { recursive: true, force: true });
    renameSync(`${path}.kept`, path);
  });
  make();
}
