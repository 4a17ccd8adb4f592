import { readdirSync, readFileSync } from "node:fs";
import { expect, vi } from "vitest";

function read(pid: number | string, part: string) {
  try {
    return readFileSync(`/proc/${pid}/${part}`, "latin1");
  } catch {
    return "";
  }
}

const pids = () => readdirSync("/proc").filter((name) => /^\d+$/.test(name));

export const parentOf = (pid: number) => Number(/^PPid:\s*(\d+)/m.exec(read(pid, "status"))?.[1]);

/** The nearest process above this one whose program is that. */
export function ancestorOf(pid: number, program: RegExp): number {
  const parent = parentOf(pid);
  if (!(parent > 1) || parent === process.pid) throw new Error(`No ${program} is above the worker.`);
  return program.test(read(parent, "cmdline").split("\0")[0]!) ? parent : ancestorOf(parent, program);
}

/** The command lines of the processes that have inherited this value of TEST_TAG. */
export const taggedWith = (tag: string) =>
  pids()
    .filter((pid) => read(pid, "environ").includes(`TEST_TAG=${tag}\0`))
    .map((pid) => read(pid, "cmdline").replaceAll("\0", " "));

export const expectGone = (tag: string, command = /./) =>
  vi.waitFor(() => expect(taggedWith(tag).filter((line) => command.test(line))).toEqual([]), {
    timeout: 60_000,
    interval: 200,
  });
