// A worker thread of the host. It is never terminated: ending a thread during a query aborts the process.
import { setFlagsFromString } from "node:v8";
import { parentPort } from "node:worker_threads";
import { Session } from "../../engine/worker/session.js";
import { InternalError } from "../../errors.js";
import type { Task, TaskEvent } from "../../plan/tasks.js";
import { sentError, type Reply, type Request } from "../executors/protocol.js";
import { buildOnce } from "./build-once.js";

const REPORT_MILLISECONDS = 100;

let session: Promise<Session> | undefined;
let hasCode = false;
let unreported = 0;
let lastReport = 0;

function reply(message: Reply): void {
  parentPort?.postMessage(message);
}

function reportRows(task: number | undefined): void {
  reply({ event: { rows: unreported, task } });
  [unreported, lastReport] = [0, performance.now()];
}

function emit(event: TaskEvent): void {
  if (!("rows" in event)) return reply({ event });
  unreported += event.rows;
  if (performance.now() - lastReport > REPORT_MILLISECONDS) reportRows(event.task);
}

/** What an author's code printed must be out before the driver hears that it may end this process. */
async function flushPrints(): Promise<void> {
  for (const stream of hasCode ? [process.stdout, process.stderr] : [])
    await new Promise((done) => stream.write("", done));
}

async function run(slot: number, task: Task): Promise<void> {
  try {
    if (!session) throw new InternalError("A task came before its job.");
    const result = await (await session).run(task).finally(flushPrints);
    if (unreported > 0) reportRows(task.id);
    reply({ slot, result });
  } catch (error) {
    reply({ slot, ...sentError(error) });
  }
}

/**
 * Node 20 optimises a function so early that the compiler takes a tenth of a short job's time. Only now, since Node's own
 * modules load without their cached code once a flag has changed. Later versions have a cheaper tier, and no such flag.
 */
function optimiseLater(): void {
  if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=1000000");
}

parentPort?.on("message", (request: Request) => {
  if ("task" in request) return void run(request.slot, request.task);
  if ("greet" in request) return;
  const { settings, assignment } = request;
  hasCode = settings.plan.steps.some(({ code }) => code);
  session = assignment
    ? import("./join-job.js").then(async ({ joinJob }) =>
        Session.open(await joinJob(settings, assignment), emit, { buildOnce }),
      )
    : Session.open(settings, emit, { buildOnce });
  // The first task reports it.
  session.then(optimiseLater, () => undefined);
});
