// Starts hosts. It imports little, so that the command can start one before it loads anything else.
import { fork, type ChildProcess } from "node:child_process";
import { packageFile } from "../../package-files.js";
import { capacityOf } from "../machine/capacity.js";
import { allocatorVariables, HOST_VARIABLE } from "./executor.js";

const EAGER_WORKERS = 2;
/** Threads of libuv's pool beyond the one that each worker's query holds, for file reads and writes. */
const SPARE_THREADS = 4;

let early: { readonly host: ChildProcess; readonly setting: string } | undefined;
let uncertified: ChildProcess | undefined;

/** All that a host takes from this process. A plug-in may change it while it loads. */
const settingFor = (slots: number): string => JSON.stringify([slots, process.cwd(), process.env]);

function forkHost(slots: number, variables: NodeJS.ProcessEnv = {}): ChildProcess {
  return fork(packageFile("dist/bundle/host.js"), [String(Math.min(slots, EAGER_WORKERS))], {
    execArgv: [],
    env: {
      ...allocatorVariables(slots),
      ...process.env,
      ...variables,
      [HOST_VARIABLE]: String(process.pid),
      UV_THREADPOOL_SIZE: String(Math.min(1024, slots + SPARE_THREADS)),
    },
    // What a transform prints must not mix with results.
    stdio: ["ignore", 2, 2, "ipc"],
  });
}

/**
 * Starts a host for the default number of workers, which the next job takes if it fits. For a job that seems to stay on
 * this machine it gets no extra certificates, since parsing them can triple the time that Node takes to start.
 */
export function startHostEarly(seemsLocal: boolean): void {
  const { workers } = capacityOf({});
  const withholds = seemsLocal && Boolean(process.env.NODE_EXTRA_CA_CERTS);
  const host = forkHost(workers, withholds ? { NODE_EXTRA_CA_CERTS: undefined } : {}).on("error", endEarlyHost);
  early = { setting: settingFor(workers), host };
  uncertified = withholds ? host : undefined;
}

export const lacksCertificates = (host: ChildProcess): boolean => host === uncertified;

/** Ends the early host, unless a job has taken it. */
export function endEarlyHost(): void {
  early?.host.kill("SIGKILL");
  early = undefined;
}

export function startHost(slots: number): ChildProcess {
  const host = early?.setting === settingFor(slots) && early.host.connected ? early.host : undefined;
  if (host) early = undefined;
  endEarlyHost();
  return host ?? forkHost(slots);
}
