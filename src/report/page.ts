import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { counted, sizeText } from "../display/summary.js";
import { packageFile } from "../package-files.js";
import { stepFolder } from "../plan/names.js";
import { start } from "./differences.js";
import type { Findings } from "./findings.js";
import { funnelSection, percent } from "./funnel-section.js";
import { chart, Html, markup, table } from "./html.js";
import { samplesSection } from "./samples-section.js";
import { surveySection } from "./survey-section.js";

const MOST_MESSAGES = 100;

function timeSection({ record }: Findings): Html {
  const { steps, job_output_stats: totals, job_input_params: parameters } = record;
  const available = totals.processing_time * parameters.num_processors;
  const rest = Math.max(0, available - steps.reduce((sum, { seconds }) => sum + seconds, 0));
  const times = [
    ...steps.map(({ seconds }, at) => [stepFolder(steps, at), seconds] as const),
    ["reading, writing, waiting", rest] as const,
  ];
  const series = [{ name: "Seconds", values: times.map(([, seconds]) => seconds) }];
  const total = times.reduce((sum, [, seconds]) => sum + seconds, 0);
  return markup`<div class="pair">${chart({ title: "Seconds in each step", labels: times.map(([name]) => name), series, direction: "across" })}
    ${table(
      "Seconds in each step",
      ["Step", "Seconds", "Share"],
      times.map(([name, seconds]) => [name, seconds.toFixed(2), percent(seconds, total)]),
    )}
    </div><p class="note">Summed over ${counted(parameters.num_processors, "worker")}. The first step that needs a column also pays for decoding it.</p>`;
}

function failuresSection({ record: { failures, notices, error } }: Findings): Html {
  const rows = failures.slice(0, MOST_MESSAGES).map(({ file, message }) => [file || "(the job)", start(message)]);
  const more = ({ length }: readonly unknown[]) =>
    length > MOST_MESSAGES && markup`<p class="note">metadata.json has all ${length}.</p>`;
  return markup`${error !== undefined && markup`<p class="bad">The job was cut short: ${start(error)}</p>`}
    ${rows.length > 0 ? table("Failures", ["File", "Cause"], rows, "words") : error === undefined && markup`<p>Nothing failed.</p>`}${more(failures)}
    ${notices.length > 0 && markup`<h3>Notices</h3><ul>${notices.slice(0, MOST_MESSAGES).map((notice) => markup`<li>${start(notice)}</li>`)}</ul>`}${more(notices)}`;
}

const SECTIONS = [
  ["Where did my data go?", funnelSection],
  ["Was that right?", samplesSection],
  ["What is left?", surveySection],
  ["Where did the time go?", timeSection],
  ["What failed?", failuresSection],
] as const;

function header({ record, gaps }: Findings, title: string): Html {
  const { job_output_stats: totals, "job details": job, failures } = record;
  const tile = (value: string, label: string, kind = "") =>
    markup`<div class="${kind}"><dt>${label}</dt><dd>${value}</dd></div>`;
  const rows = (count: number): string => count.toLocaleString("en-US");
  return markup`<header><h1>${title}</h1><p class="note">${record.source.name} → ${record.target.name}, at ${job.start_time}</p><dl>
    ${tile(rows(totals.source_doc_count), `rows read, ${counted(totals.source_files, "file")}, ${sizeText(totals.source_size)}`)}
    ${tile(rows(totals.result_doc_count), `rows written, ${counted(totals.result_files, "file")}, ${sizeText(totals.result_size)}`)}
    ${tile(`${totals.processing_time.toFixed(1)} s`, "from start to end")}
    ${job.status === "success" ? tile("Done", "without a failure") : tile("Failed", failures.length > 0 ? counted(failures.length, "failure") : "cut short", "bad")}
    </dl>${gaps.map((gap) => markup`<p class="bad">${gap}</p>`)}</header>`;
}

function script(): string {
  const library = join(dirname(createRequire(import.meta.url).resolve("chart.js")), "chart.umd.min.js");
  const texts = [library, packageFile("templates/report/charts.js")].map((path) => readFileSync(path, "utf8"));
  // A browser hashes a script with its line ends made line feeds.
  return texts
    .join("\n")
    .replace(/^\/\/# sourceMappingURL.*/m, "")
    .replaceAll("\r\n", "\n");
}

/** One page that needs no other file. Its policy lets it run its own script and fetch nothing. */
export function pageOf(findings: Findings): string {
  const title = findings.record.steps.map(({ name }) => name).join(" → ") || "dpk-sql";
  const [code, style] = [script(), readFileSync(packageFile("templates/report/style.css"), "utf8")];
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash("sha256", code, "base64")}'`;
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}"><title>${title}</title><style>${new Html(style)}</style></head>
<body>${header(findings, title)}<main>${SECTIONS.map(([heading, section]) => markup`<section><h2>${heading}</h2>${section(findings)}</section>`)}</main>
<footer class="note">The job ran on dpk-sql ${findings.record["dpk-sql"].version}.</footer><script>${new Html(code)}</script></body></html>
`.markup;
}
