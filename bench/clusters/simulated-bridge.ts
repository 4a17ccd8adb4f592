// Stands in for a bridge and its cluster, so that the real driver can be measured on a job of any size. It answers each
// task at once, with sizes from the variable SIMULATION, and writes what it has seen to the file that that names.
import { readFileSync, writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { createInterface } from "node:readline";
import { noStatistics } from "../../src/plan/statistics.js";
import type { Partition } from "../../src/plan/partition.js";
import type { KeyFile, Task, TaskResult } from "../../src/plan/tasks.js";
import type { FromBridge, ToBridge } from "../../src/runtime/cluster/protocol.js";

export interface Simulation {
  readonly report: string;
  readonly slots: number;
  readonly bytesPerCore: number;
  /** For each document. */
  readonly bytes: { readonly file: number; readonly text: number; readonly key: number; readonly verdict: number };
  /** Ends the job at the first task that would read rows. */
  readonly onlyPlans: boolean;
}

export interface Seen {
  readonly tasks: Record<string, number>;
  /** By the kind of task: how many key or verdict files they named, in all. */
  readonly reads: Record<string, number>;
  readonly keyFiles: number;
  readonly seconds: number;
  readonly driverBytes: number;
}

const { report, slots, bytesPerCore, bytes, onlyPlans } = JSON.parse(process.env.SIMULATION ?? "") as Simulation;
const SIGNATURE = "0123456789012345678901";
const LAYOUT = { signature: SIGNATURE, rowGroups: 1, heavyColumns: ["contents"] };
const line = new Socket({ fd: 3 });
const seen = { tasks: {} as Seen["tasks"], reads: {} as Seen["reads"] };
const keyRows = new Map<string, number>();
let folder = "";
let files = 0;

const send = (message: FromBridge): boolean => line.write(`${JSON.stringify(message)}\n`);
const newFile = (role: string): string => `${folder}/0123456789ab/${files++}.${role}`;

function keyFile(role: string, rows: number, size: number, partitions = 0): KeyFile {
  const file = {
    path: newFile(role),
    rows,
    size: Math.round(size),
    types: "BIGINT,BLOB,VARCHAR",
    keyType: "BLOB",
    partitions,
  };
  keyRows.set(file.path, rows);
  return file;
}

function scanned(stage: number, partitions: readonly Partition[]): TaskResult<"scan"> {
  const all = partitions.reduce((sum, { rows }) => sum + rows, 0);
  const file = stage === 0 ? keyFile("keys", all, all * bytes.key, partitions.length) : undefined;
  return partitions.map(({ index, rows, bytes, source }) => {
    const statistics = [{ ...noStatistics(), files: 1, rowsIn: rows, rowsOut: rows }];
    if (file)
      return { rows, statistics, output: { kind: "overlay", bytes, signature: SIGNATURE, keys: { file, index } } };
    const written = { rows, bytes, signature: SIGNATURE, location: newFile("output"), size: source.size, version: "" };
    return { rows, statistics, output: { kind: "file", file: written } };
  });
}

function finish(): never {
  const status = readFileSync(`/proc/${process.ppid}/status`, "latin1");
  const driverBytes = 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]);
  writeFileSync(
    report,
    JSON.stringify({ ...seen, keyFiles: keyRows.size, seconds: process.uptime(), driverBytes } satisfies Seen),
  );
  process.exit();
}

function resultOf(task: Task): TaskResult {
  if (task.kind === "scan" && onlyPlans) finish();
  const tables = "tables" in task ? task.tables : "table" in task ? [task.table] : [];
  const named = "verdicts" in task ? task.verdicts : tables.flatMap(({ paths }) => paths);
  const kind = task.kind === "decide" && task.query === "route" ? "route" : task.kind;
  seen.tasks[kind] = (seen.tasks[kind] ?? 0) + 1;
  seen.reads[kind] = (seen.reads[kind] ?? 0) + named.length;
  switch (task.kind) {
    case "inspect":
      return task.files.map(({ size }) => {
        const rows = Math.round(size / bytes.file);
        return { table: { rows, bytes: Math.round(rows * bytes.text), layout: LAYOUT } };
      });
    case "dryRun":
      return { stages: [] };
    case "scan":
      return scanned(task.stage, task.partitions);
    case "merge": {
      const rows = named.reduce((sum, path) => sum + (keyRows.get(path) ?? 0), 0);
      return keyFile("round", rows, rows * bytes.key);
    }
    case "decide":
      return { file: keyFile("verdicts", 0, 0), digests: [] };
    default:
      return null;
  }
}

send({ slots, greetings: [{ greeting: { bytesPerCore } }] });
for await (const text of createInterface({ input: line })) {
  const message = JSON.parse(text) as ToBridge | { readonly driver: unknown };
  if ("setup" in message && "settings" in message.setup) folder = message.setup.settings.workFolder;
  for (const { id, request } of "calls" in message ? message.calls : "each" in message ? [message.each] : [])
    if ("task" in request) send({ id, replies: [{ slot: 0, result: resultOf(request.task) }] });
}
finish();
