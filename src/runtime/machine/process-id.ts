import { hash } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { codeOf } from "../../errors.js";

/** Enough to tell later, on the same machine, whether a process still runs. */
export interface ProcessId {
  readonly host: string;
  /** Equal for processes that can see each other's ids. Two containers on one host differ. */
  readonly machine: string;
  readonly pid: number;
  /** When it started, where that can be known: ids are used again. */
  readonly started?: string;
}

function orNothing(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function statusOf(pid: number): { isDead: boolean; started?: string } {
  const text = orNothing(() => readFileSync(`/proc/${pid}/stat`, "latin1"));
  const fields = text?.slice(text.lastIndexOf(")") + 2).split(" ");
  return { isDead: fields?.[0] === "Z", started: fields?.[19] };
}

let own: ProcessId | undefined;

export function ownProcess(): ProcessId {
  const machine = (): string =>
    hash("sha256", `${hostname()} ${orNothing(() => readlinkSync("/proc/self/ns/pid")) ?? ""}`).slice(0, 8);
  return (own ??= { host: hostname(), machine: machine(), pid: process.pid, started: statusOf(process.pid).started });
}

/** Nothing, for a process of another machine. */
export function isRunning({ machine, pid, started }: Omit<ProcessId, "host">): boolean | undefined {
  if (machine !== ownProcess().machine) return undefined;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== "EPERM") return false;
  }
  const status = statusOf(pid);
  return !status.isDead && (started === undefined || status.started === undefined || started === status.started);
}
