import type { JobResult } from "../runtime/results/job-result.js";
import type { Grid } from "./table.js";

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power > 0 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power] ?? ""}`;
}

function summaryLine({ inputs, outputs, rowsOut, seconds, statistics }: JobResult): string {
  const size = sizeText(outputs.reduce((sum, output) => sum + output.size, 0));
  const members = Number(statistics["refused members"] ?? 0);
  return (
    `${inputs.succeeded} succeeded and ${inputs.failed} failed of ${counted(inputs.total, "input file")}. ` +
    (members > 0 ? `Refused ${counted(members, "document")} in archives. ` : "") +
    `Wrote ${counted(rowsOut, "row")} in ${counted(outputs.length, "file")} (${size}) in ${seconds.toFixed(1)} s.`
  );
}

/** The rows in, out and removed of each step. */
export function summaryGrid(result: JobResult): Grid {
  return {
    header: ["step", "rows in", "rows out", "removed"],
    rows: (result.steps.length > 0 ? result.steps : [{ ...result, name: "write" }]).map(({ name, rowsIn, rowsOut }) => [
      name,
      rowsIn,
      rowsOut,
      Math.max(0, rowsIn - rowsOut),
    ]),
    footer: summaryLine(result),
  };
}
