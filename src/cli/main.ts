#!/usr/bin/env node
import { bugIn, messageOf, UsageError } from "../errors.js";
import { printable, printableLines } from "../printable.js";
import { endEarlyHost, startHostEarly } from "../runtime/executors/host-process.js";

const INTERRUPTED = 130;
const GRACE_MILLISECONDS = 1700;

/** Words after which a host with the default workers is seldom of use. A wrong guess costs only time. */
const NO_DEFAULT_HOST = /^(list|new|init|export|help|-h|--(help|workers|memory|runtime|ray|spark)\b.*)$/;
/** Likewise, signs of a job that may use the network. */
const BEYOND_MACHINE = /:\/\/|^--(plugin|registry|data.s3|.*tokenizer|.*model)/;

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
  const args = process.argv.slice(2);
  try {
    // The workers then load on another core while the command does.
    if (args.length > 1 && !args.some((word) => NO_DEFAULT_HOST.test(word)))
      startHostEarly(!args.some((word) => BEYOND_MACHINE.test(word)));
    process.exitCode = await (await import("./commands.js")).runCommand(args, interruption.signal);
  } catch (error) {
    const isInterrupted = interruption.signal.aborted;
    const stack = bugIn(error)?.stack;
    const message = stack === undefined ? printable(messageOf(error)) : printableLines(stack);
    console.error(isInterrupted ? "Interrupted. The files that were finished are whole." : message);
    process.exitCode = isInterrupted ? INTERRUPTED : error instanceof UsageError ? 2 : 1;
  } finally {
    endEarlyHost();
  }
}

void main();
