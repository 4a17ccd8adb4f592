import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { UsageError } from "../../errors.js";

const MEGABYTE = 1e6;
/** What the driver, the host and each worker's JavaScript take beside DuckDB. */
const PROCESS_BYTES = 120 * MEGABYTE;
const WORKER_BYTES = 60 * MEGABYTE;
/** With less, DuckDB cannot hold a row group of ordinary documents, so fewer workers run. */
const LEAST_DUCKDB_BYTES = 300 * MEGABYTE;
const LEAST_JOB_BYTES = 250 * MEGABYTE;
/** DuckDB holds more than it counts against its limit. */
const COUNTED_SHARE = 0.8;
const DEFAULT_SHARE = 0.6;
const MOST_WORKERS = 1000;

export interface Capacity {
  readonly workers: number;
  /** For one worker's DuckDB. */
  readonly memoryBytes: number;
  /** How long a cluster took to give its workers. */
  readonly startSeconds?: number;
}

function readNumbers(path: string): number[] {
  try {
    return readFileSync(path, "utf8").trim().split(" ").map(Number);
  } catch {
    return [];
  }
}

/** Node counts the cores that the process may run on, but not a container's quota of their time. */
function usableCores(): number {
  const old = (name: string): number[] => readNumbers(`/sys/fs/cgroup/cpu/cpu.cfs_${name}_us`);
  const [quota = 0, period = 1] = [...readNumbers("/sys/fs/cgroup/cpu.max"), ...old("quota"), ...old("period")];
  return Math.min(availableParallelism(), quota > 0 ? Math.ceil(quota / period) : Infinity);
}

/** Reads a size such as "4GB" or "512 MiB". */
export function bytesIn(size: string): number | undefined {
  const [, digits, unit = "", binary] = /^\s*(\d+\.?\d*)\s*([kmgt])(i?)b?\s*$/i.exec(size) ?? [];
  if (digits === undefined) return undefined;
  return Number(digits) * (binary ? 1024 : 1000) ** ("kmgt".indexOf(unit.toLowerCase()) + 1);
}

function machineBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** What a worker of a cluster takes of this machine by default. */
export function bytesPerCore(): number {
  return (machineBytes() * DEFAULT_SHARE) / usableCores();
}

/** Each worker of a cluster has a host of its own, and `each` bytes unless the job has a limit. */
export function clusterCapacity(workers: number, each: number, memory: string | number | undefined): Capacity {
  const overhead = PROCESS_BYTES / 2 + WORKER_BYTES;
  if (memory === undefined)
    return { workers, memoryBytes: Math.max(LEAST_DUCKDB_BYTES, Math.floor(COUNTED_SHARE * (each - overhead))) };
  const share = bytesOf(memory) / workers;
  if (share >= LEAST_JOB_BYTES) return { workers, memoryBytes: Math.floor(COUNTED_SHARE * (share - overhead)) };
  throw new UsageError(
    `The memory limit is for the whole job, and its ${workers} workers need ${LEAST_JOB_BYTES / MEGABYTE}MB each. Raise it, or ask for fewer workers.`,
  );
}

/** A number is bytes. */
function bytesOf(size: string | number): number {
  const bytes = typeof size === "number" ? size : bytesIn(size);
  if (bytes === undefined) throw new UsageError(`The memory limit "${size}" is no size. Write it like 4GB or 512MB.`);
  return bytes;
}

export function capacityOf({ workers, memory }: { workers?: number; memory?: string | number }): Capacity {
  if (workers !== undefined && !(Number.isInteger(workers) && workers > 0 && workers <= MOST_WORKERS)) {
    throw new UsageError(`The number of workers must be from 1 to ${MOST_WORKERS}, not ${workers}.`);
  }
  const total = memory === undefined ? Math.max(LEAST_JOB_BYTES, machineBytes() * DEFAULT_SHARE) : bytesOf(memory);
  if (!(total >= LEAST_JOB_BYTES))
    throw new UsageError(`The memory limit must be at least ${LEAST_JOB_BYTES / MEGABYTE}MB.`);
  const fitting = Math.max(1, Math.floor((total - PROCESS_BYTES) / (WORKER_BYTES + LEAST_DUCKDB_BYTES)));
  const count = Math.min(workers ?? usableCores(), fitting);
  return { workers: count, memoryBytes: Math.floor(COUNTED_SHARE * ((total - PROCESS_BYTES) / count - WORKER_BYTES)) };
}
