import { printable } from "../printable.js";
import type { JobEvent, Progress } from "../runtime/job/events.js";

const BAR_WIDTH = 20;
const DRAW_MILLISECONDS = 100;
const CLEAR_LINE = "\r\x1b[2K";

function clock(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (value: number): string => String(value).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(Math.floor(seconds % 60))}`;
}

export function progressLine(
  { fraction, pass, passes, rows, totalRows, totalBytes }: Progress,
  seconds: number,
): string {
  const filled = Math.round(fraction * BAR_WIDTH);
  const parts = [
    `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${Math.floor(fraction * 100)}%`,
    `${passes > 1 ? `pass ${pass}/${passes}: ` : ""}${rows.toLocaleString("en-US")}/${totalRows.toLocaleString("en-US")} rows`,
  ];
  if (fraction > 0 && seconds > 0) {
    parts.push(
      `${((fraction * totalBytes) / 1e6 / seconds).toFixed(0)} MB/s`,
      `${clock(Math.ceil(seconds / fraction - seconds))} left`,
    );
  }
  return parts.join("  ");
}

/** Shows a job's events on stderr: a progress bar if that is a terminal, and messages above it. */
export class ProgressDisplay {
  readonly #isQuiet: boolean;
  #started: number | undefined;
  #drawn = -Infinity;

  constructor(isQuiet: boolean) {
    this.#isQuiet = isQuiet;
  }

  readonly onEvent = (event: JobEvent): void => {
    if (this.#isQuiet && event.type !== "failure") return;
    if (event.type !== "progress") {
      this.clear();
      process.stderr.write(`${event.type === "failure" ? "Failed: " : ""}${printable(event.message)}\n`);
      return;
    }
    const now = performance.now();
    this.#started ??= now;
    if (!process.stderr.isTTY || process.env.TERM === "dumb" || now - this.#drawn < DRAW_MILLISECONDS) return;
    this.#drawn = now;
    const line = progressLine(event, (now - this.#started) / 1000);
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  };

  clear(): void {
    if (this.#drawn > -Infinity) process.stderr.write(CLEAR_LINE);
    this.#drawn = -Infinity;
  }
}
