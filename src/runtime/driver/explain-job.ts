import { defined } from "../../errors.js";
import {
  describeChoice,
  describeFiles,
  describeResize,
  describeStage,
  describeStrategy,
  STREAMING,
} from "../../plan/describe.js";
import { totalRows, type Overlay, type Partition } from "../../plan/partition.js";
import { phasesOf } from "../../plan/phases.js";
import { needsScan, partitioningOf, rewritesFiles, stageAt, stepAt, type Stage } from "../../plan/plan.js";
import { mergeGroupsOf, resizedFilesOf } from "../../plan/resize.js";
import { directResize, scanStrategy, scanUnits, splitting } from "../../plan/strategy.js";
import { withJob, type Job } from "../job/job.js";
import { arrangementOf, outputSettingsOf, parquetSettingsOf } from "../job/output-options.js";
import type { JobRequest } from "../job/runtime.js";
import { withRows } from "../phases/attempt.js";
import { hasRecords, streamingOf } from "../phases/inspect.js";
import { dryRun, inputFiles, inspectFiles, shareTables } from "../phases/open.js";
import { MOST_RESIZED_FILES, resizeBatches } from "../phases/resize.js";
import { scanBatches, scanInputOf, scanWork } from "../phases/scan.js";
import type { ScanWork } from "../phases/split-outputs.js";
import type { WriteOptions } from "./write-job.js";

/** Puts each nested query on a line of its own, and shortens the work folder's paths. */
function tidy(statement: string, workFolder: string): string {
  let depth = 0;
  const tokens = /'(?:[^']|'')*'|"(?:[^"]|"")*"|--.*|\((?:SELECT|FROM)\b|[()]/g;
  return statement.replace(tokens, (token) => {
    if (token === ")") depth--;
    if (token.startsWith("(")) depth++;
    if (/^\(./.test(token)) return `(\n${"  ".repeat(depth)}${token.slice(1)}`;
    return token.startsWith(`'${workFolder}/`) ? `'work/${token.slice(token.lastIndexOf("/") + 1)}` : token;
  });
}

/** What a stage will do with its partitions. */
interface Forecast {
  readonly tasks: number;
  /** A sentence for each strategy, with its files. */
  readonly lines: string[];
  /** The indexes of the partitions that get early answers. */
  readonly answered: ReadonlySet<number>;
}

/** Cuts the work into tasks and scan units, and asks the strategy about each, just as the job will. */
function forecast(job: Job, stage: Stage, work: readonly ScanWork[]): Forecast {
  const batches = work.length > 0 ? [...scanBatches(job, stage, work)] : [];
  const [byStrategy, answered] = [new Map<string, Partition[]>(), new Set<number>()];
  for (const unit of batches.flatMap((batch) => scanUnits(job.plan, stage, batch.map(scanInputOf)))) {
    const strategy = scanStrategy(job.plan, stage, defined(unit[0]), unit.length === 1);
    const text = describeStrategy(strategy);
    (byStrategy.get(text) ?? defined(byStrategy.set(text, []).get(text))).push(...unit);
    for (const { index } of strategy.early?.value.length ? unit : []) answered.add(index);
  }
  const lines = Array.from(
    byStrategy,
    ([text, own]) => `${describeFiles(own.sort((a, b) => a.index - b.index))}: ${text}.`,
  );
  return { tasks: batches.length, lines, answered };
}

/** The same work for a partition that has a verdict, and fewer rows than its file. */
function asIfThinned({ partition, ...work }: ScanWork): ScanWork {
  return { ...work, expectsLosses: true, partition: { ...partition, sourceRows: partition.sourceRows + 1 } };
}

/** A partition with the overlay that a stage left in the dry run, as far as a strategy looks at one. */
function asIfScanned(partition: Partition, tried: Overlay | undefined, hasAnswers: boolean): Partition {
  const base = tried?.base && { ...tried.base, rows: partition.rows };
  const file = hasAnswers ? { path: "", member: 0, answers: ["early"] } : undefined;
  return { ...partition, overlay: { columns: tried?.columns ?? [], base, file } };
}

/** For a stage whose files are the inputs. Which of them will have lost rows by then is not known, so both cases are given. */
function forecastStage(job: Job, index: number, partitions: readonly Partition[]): Forecast {
  const { plan } = job;
  const stage = stageAt(plan, index);
  const work = needsScan(stage) ? scanWork(plan, index, { partitions }) : [];
  const intact = forecast(job, stage, work);
  const mayLose = plan.stages
    .slice(0, index)
    .some(({ steps, end }) => end.kind === "exchange" || steps.some((step) => plan.traits[step]?.dropsRows));
  const thinned = mayLose ? work.map(asIfThinned) : [];
  const otherwise = forecast(job, stage, thinned).lines.filter((line) => !intact.lines.includes(line));
  const resized = stage.end.kind === "resize" ? resizeStrategies(job, stage.end.step, partitions) : [];
  return {
    ...intact,
    lines: [...intact.lines, ...otherwise.map((line) => `Where rows have gone or have verdicts, ${line}`), ...resized],
  };
}

function resizeStrategies(job: Job, step: number, partitions: readonly Partition[]): string[] {
  const { limit } = stepAt(job.plan, step, "resize");
  const [rows, bytes] = [totalRows(partitions), partitions.reduce((sum, partition) => sum + partition.bytes, 1)];
  const size = Math.ceil(
    Math.max("rows" in limit ? limit.rows : (limit.bytes * rows) / bytes, rows / MOST_RESIZED_FILES),
  );
  const files = mergeGroupsOf(partitions, limit.flushAtSubfolders).flatMap((group) =>
    resizedFilesOf(group, () => size),
  );
  const tasks = resizeBatches(job, files).map((batch) => batch.map(({ ranges }) => ranges));
  const texts = new Set(tasks.map((outputs) => describeResize(directResize(job.plan, step, outputs))));
  return Array.from(texts, (text) => `At the inputs' present sizes, outputs are ${text}.`);
}

/** The stages, strategies and SQL of a job. No step sees a row, and nothing is left on disk. */
export async function explainJob(request: JobRequest, options: WriteOptions): Promise<string> {
  const surroundings = {
    isWriting: true,
    arrangement: arrangementOf(options),
    rejects: options.rejected !== undefined,
    parquet: parquetSettingsOf(options),
    encoding: outputSettingsOf(options),
  };
  // No step runs, so there is nothing to start a cluster for.
  return withJob(request, { ...options, runtime: "local" }, surroundings, async (job) => {
    const { plan, inputs, reporter, executor, workFolder } = job;
    await shareTables(job);
    const phases = phasesOf(plan);
    const opened = await inspectFiles(job, 0, phases[0]?.kind === "open" ? inputFiles(job) : []);
    const { unfit, stages } = await dryRun(job, 0, opened.partitions);
    let partitions = withRows(opened.partitions, false);
    const sections = plan.stages.map((stage, at) => {
      const isOfInputs = !plan.stages.slice(0, at).some((own) => rewritesFiles(own.end) || partitioningOf(plan, own));
      const { tasks, lines, answered } = forecastStage(job, at, isOfInputs ? partitions : []);
      if (!isOfInputs && needsScan(stage))
        lines.push("Its files are made by an earlier stage, and their footers decide the rest.");
      partitions = partitions.map((own) => asIfScanned(own, stages[at]?.overlay, answered.has(own.index)));
      if (at === 0 && opened.partitions.some(({ name }) => hasRecords(name))) {
        const { value, reason } = streamingOf(job, 0, inputFiles(job));
        lines.unshift(`Records are ${STREAMING[value]} (${reason}).`);
      }
      // A stream is never split.
      const areStreams = at === 0 && partitions.length > 0 && partitions.every(({ source }) => source.survey);
      if (!areStreams && phases.some((phase) => phase.kind === "open" && phase.stage === at))
        lines.unshift(
          `Large files ${describeChoice(splitting(plan, at, inputs.files.length), "are split", "stay whole")}.`,
        );
      const count = tasks === 0 ? "" : ` (${tasks} ${tasks === 1 ? "task" : "tasks"})`;
      const statements = (stages[at]?.statements ?? []).map((statement) => `${tidy(statement, workFolder)};`);
      const body = [...lines.map((line) => `-- ${line}`), ...statements].map((line) =>
        `\n${line}`.replaceAll("\n", "\n  "),
      );
      return `Stage ${at + 1}${count}: ${describeStage(plan, stage)}${body.join("")}`;
    });
    const head = [
      `Files: ${inputs.files.length}. Rows: ${totalRows(partitions)}. Workers: ${executor.slots}. The SQL is as tried on none of one file's rows.`,
      ...[...opened.unreadable, ...unfit].map(([{ name }, cause]) => `Would fail: ${reporter.about(name, cause)}`),
    ];
    return reporter.redact(
      [head.join("\n"), ...sections, ...(plan.isSingleFile ? ["Last, the tables are made one file."] : [])].join(
        "\n\n",
      ),
    );
  });
}
