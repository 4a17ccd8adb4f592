import { readdirSync, mkdirSync } from "node:fs";
import { expect, vi } from "vitest";
import { resultIn } from "../resume/jobs.js";
import { hostsOf, startCommand, workspace } from "../support/command.js";
import { filesIn } from "../support/folder.js";
import { readFolder, type Table } from "../support/parquet.js";

/** Texts that hardly compress. Each file repeats half of the one before. */
export const noise = (from: number, rows: number) =>
  `SELECT 'd' || range AS document_id, sha256(range::TEXT) || ' ' || md5(range::TEXT) AS contents FROM range(${from}, ${from + rows})`;

export const FILES = { "a.parquet": noise(0, 40), "b.parquet": noise(20, 4000), "c.parquet": noise(4000, 40) };

/** A job that is to meet a fault, and what must hold after any. `line` has OUT where the output goes. */
export async function trialOf(line: string, files: Record<string, Table> = FILES) {
  const job = await workspace(files);
  const temporary = `${job.root}/tmp`;
  mkdirSync(temporary);
  const start = (under: string[] = [], output = "out") =>
    startCommand(job.root, line.replace("OUT", output).split(" "), { TMPDIR: temporary }, under);

  /** Every file under a final name can be read, and nothing else is left. */
  async function expectNoTrace(pid: number): Promise<void> {
    await vi.waitUntil(() => hostsOf(pid).length === 0, { timeout: 10_000, interval: 20 });
    await readFolder(job.output);
    const isKept =
      /^([\w/-]+\.(parquet|jsonl|dpk-index)|metadata\.json|_dpk\/(manifest|(runs|journal)\/[\w-]+)\.json)$/;
    expect(filesIn(job.output).filter((name) => !isKept.test(name) || name.includes("dpk-work"))).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
  }

  /** Runs the job to its end, which must leave no trace. */
  async function run(under: string[] = []) {
    const { pid, ended } = start(under);
    const outcome = await ended;
    expect(outcome.stderr).not.toMatch(/^\s+at |IO Error|dpk-work/m);
    await expectNoTrace(pid);
    return outcome;
  }

  async function expectRecovery(): Promise<void> {
    const codes = (await Promise.all([run(), start([], "unbroken").ended])).map(({ code }) => code);
    expect(codes).toEqual([0, 0]);
    expect(await resultIn(job.output)).toEqual(await resultIn(`${job.root}/unbroken`));
  }

  return { ...job, start, run, expectNoTrace, expectRecovery };
}
