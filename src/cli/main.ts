#!/usr/bin/env node
import { printable } from "../display/table.js";
import { messageOf, UsageError } from "../errors.js";
import { runCommand } from "./commands.js";

const INTERRUPTED = 130;
const GRACE_MILLISECONDS = 1700;

const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  // Once: a second signal ends the process without waiting for the clean-up.
  process.once(signal, () => {
    interruption.abort(new Error("The job was interrupted."));
    // A store that does not answer must not hold the command up. The next job clears away what is then left.
    setTimeout(() => process.exit(INTERRUPTED), GRACE_MILLISECONDS).unref();
  });
}
// A reader that goes away, as `head` does, must not stop a job half-way.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

// No top-level await: a part that is loaded on demand may import from this one, once they are bundled.
async function main(): Promise<void> {
  try {
    process.exitCode = await runCommand(process.argv.slice(2), interruption.signal);
  } catch (error) {
    const isInterrupted = interruption.signal.aborted;
    console.error(isInterrupted ? "Interrupted. The files that were finished are whole." : printable(messageOf(error)));
    process.exitCode = isInterrupted ? INTERRUPTED : error instanceof UsageError ? 2 : 1;
  }
}

void main();
