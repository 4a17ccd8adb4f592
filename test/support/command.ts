import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "./folder.js";
import { writeFolder, type Table } from "./parquet.js";

const MAIN = fileURLToPath(new URL("../../dist/bundle/main.js", import.meta.url));

export interface Ended {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/**
 * Starts the built command in a process group of its own, as a shell does. It does not outlive the calling test.
 * `under` is a program that runs it, such as prlimit, with its arguments.
 */
export function startCommand(
  cwd: string,
  args: readonly string[],
  env: Record<string, string> = {},
  under: readonly string[] = [],
) {
  const [program, ...words] = [...under, process.execPath, MAIN, ...args];
  const child: ChildProcess = spawn(program!, words, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]!.setEncoding("utf8").on("data", (text) => (printed[stream] += text));
  }
  const ended = new Promise<Ended>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, ...printed }));
  });
  return { pid: child.pid!, ended, child };
}

/** The living processes that a command has started. It leads their group. */
export function hostsOf(command: number): number[] {
  const lines = execFileSync("ps", ["-A", "-o", "pid=,pgid=,stat="], { encoding: "utf8" }).trim().split("\n");
  return lines.flatMap((line) => {
    const [pid, group, state] = line.trim().split(/\s+/);
    return Number(group) === command && Number(pid) !== command && !state!.startsWith("Z") ? Number(pid) : [];
  });
}

/**
 * A temporary working directory with these parquet files in `in/`. `run` takes a command line: `line` is split at
 * spaces, and each further argument is passed whole.
 */
export async function workspace(files: Record<string, Table> = {}) {
  const root = temporaryFolder();
  const [input, output] = [join(root, "in"), join(root, "out")];
  await writeFolder(input, files);
  const start = (line: string, ...args: string[]) => startCommand(root, [...line.split(" ").filter(Boolean), ...args]);
  const run = (line: string, ...args: string[]) => start(line, ...args).ended;
  /** As `run`, but throws the command's messages unless it exits with 0. */
  const succeed = async (line: string, ...args: string[]) => {
    const ended = await run(line, ...args);
    if (ended.code !== 0) throw new Error(`dpk-sql ${line} exited with ${ended.code}:\n${ended.stderr}`);
    return ended;
  };
  const metadata = (folder = "out") => JSON.parse(readFileSync(join(root, folder, "metadata.json"), "utf8"));
  return { root, input, output, start, run, succeed, metadata };
}
