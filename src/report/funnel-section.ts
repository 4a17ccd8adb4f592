import { sizeText } from "../display/summary.js";
import { stepFolder } from "../plan/names.js";
import type { Findings } from "./findings.js";
import { chart, markup, table, type Html } from "./html.js";

export const percent = (part: number, whole: number): string => `${(whole > 0 ? (100 * part) / whole : 0).toFixed(1)}%`;

/**
 * The input's bytes that are left after each step. Counting them would make steps read a text that they do not need, so
 * each step takes its rows' share, weighed by their length where the samples and the output tell it.
 */
function bytesLeft({ record: { steps, job_output_stats: totals }, survey, samples }: Findings): number[] {
  const lengths = survey?.bars.filter(({ kind }) => kind === "length") ?? [];
  const mean =
    lengths.reduce((sum, { bytes }) => sum + (bytes ?? 0), 0) / lengths.reduce((sum, { rows }) => sum + rows, 0);
  const weights = [(steps.at(-1)?.rows_out ?? 0) * (mean || 1)];
  for (const [at, { rows_in: rowsIn, rows_out: rowsOut }] of [...steps.entries()].reverse()) {
    const [after = 0] = weights;
    const sampled = mean ? samples?.find(({ step }) => step === stepFolder(steps, at))?.meanBytes : undefined;
    weights.unshift(after + Math.max(0, rowsIn - rowsOut) * (sampled ?? (after / rowsOut || 1)));
  }
  return weights.slice(1).map((weight) => (totals.source_size * weight) / (weights[0] || 1));
}

export function funnelSection(findings: Findings): Html {
  const { steps, job_output_stats: totals } = findings.record;
  const bytes = bytesLeft(findings);
  const stages = [
    { name: "read", rows: totals.source_doc_count, lost: 0, size: sizeText(totals.source_size) },
    ...steps.map(({ rows_in: rowsIn, rows_out: rows }, at) => ({
      name: stepFolder(steps, at),
      rows,
      lost: Math.max(0, rowsIn - rows),
      size: `≈\u00a0${sizeText(bytes[at] ?? 0)}`,
    })),
    { name: "written", rows: totals.result_doc_count, lost: 0, size: sizeText(totals.result_size) },
  ];
  const series = [
    { name: "Rows left", values: stages.map(({ rows }) => rows) },
    { name: "Dropped", values: stages.map(({ lost }) => lost), colour: "lost" as const },
  ];
  const reasons = steps.flatMap(({ removed, rows_in: rowsIn }, at) =>
    Object.entries(removed)
      .filter(([, rows]) => rows > 0)
      .sort((a, b) => b[1] - a[1])
      .map(([reason, rows]) => [markup`<b>${stepFolder(steps, at)}</b> ${reason}`, rows, percent(rows, rowsIn)]),
  );
  return markup`<div class="pair">
    ${chart({ title: "Rows after each step", labels: stages.map(({ name }) => name), series, direction: "across" })}
    ${table(
      "Rows and bytes after each step",
      ["After", "Rows", "Dropped", "Bytes"],
      stages.map(({ name, rows, lost, size }) => [name, rows, lost || "", size]),
    )}
    </div><p class="note">Bytes are as stored. Between the first and the last line they are the input's, estimated from the rows that are left.</p>
    ${
      reasons.length > 0 &&
      markup`<h3>Reasons</h3>${table("Reasons", ["Step and reason", "Rows", "Of the step's"], reasons)}
    <p class="note">A reason that is a condition is the first one that the row did not meet.</p>`
    }`;
}
