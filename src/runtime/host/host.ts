// The process that holds the worker threads. Apart from the driver, it can have a thread pool of the right size, can
// be stopped at once, and takes nothing with it when native code crashes.
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { Worker } from "node:worker_threads";
import { messageOf } from "../../errors.js";
import type { Reply, Request } from "../executors/protocol.js";
import { bytesPerCore } from "../machine/capacity.js";
import { ownWorkFolders } from "../machine/work-folder.js";
import { serveValue, type ValueRequest } from "./build-once.js";

const workers: Worker[] = [];
let setup: Extract<Request, { settings: unknown }> | undefined;

/** A plain exit would abort with a stack trace if a query were running. */
function die(): void {
  process.kill(process.pid, "SIGKILL");
}

function crash(cause: string): void {
  process.send?.({ crash: cause } satisfies Reply, die);
}

function workerOf(slot: number): Worker {
  const known = workers[slot];
  if (known) return known;
  const worker = new Worker(new URL("./worker.js", import.meta.url));
  worker.on("message", (message: Reply | ValueRequest) => {
    if ("valueKey" in message) serveValue(message);
    else process.send?.(message, () => undefined);
  });
  worker.on("error", (error) => crash(messageOf(error)));
  worker.on("exit", (code) => crash(`it exited with code ${code}`));
  if (setup) worker.postMessage(setup);
  return (workers[slot] = worker);
}

/** On a cluster the job may go on without this host, so its work folder stays. */
function leftovers(): string[] {
  if (setup?.assignment) return ownWorkFolders(tmpdir());
  return setup && !setup.settings.keepsWork ? [setup.settings.workFolder] : [];
}

function abandon(): void {
  try {
    for (const folder of leftovers()) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  } finally {
    die();
  }
}

process.on("message", (request: Request) => {
  if ("task" in request) return workerOf(request.slot).postMessage(request);
  if ("greet" in request) return void process.send?.({ greeting: { bytesPerCore: bytesPerCore() } } satisfies Reply);
  setup = request;
  workers.forEach((worker) => worker.postMessage(request));
});
// A terminal signals the whole group, and stopping is the driver's business.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
process.on("disconnect", abandon);
if (!process.connected) abandon();

// These load while the driver lists the input. The others start with their first task.
for (let slot = 0; slot < Number(process.argv[2]); slot++) workerOf(slot);
