import { sortByPath } from "../../path-order.js";
import { ingestOutputsOf, type Ingested, type Ingestion, type IngestOutput } from "../../plan/ingestion.js";
import { outputName, resultNames } from "../../plan/names.js";
import type { WrittenFile } from "../../plan/partition.js";
import { rewritesFiles } from "../../plan/plan.js";
import { noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { isFailure, type Failure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile } from "./attempt.js";
import { fanOut } from "./fan-out.js";
import { fanOutGroups, groupKey } from "./file-groups.js";

/** An output that is still in the files of its batches. */
interface Draft extends Omit<JobFile, "file" | "order"> {
  readonly written: readonly WrittenFile[];
}

/** Tells of the batch's failures and notices. A member that is refused leaves the rest of its archive standing. */
function report(attempt: Attempt, batch: readonly JobFile[], outcome: Ingested | Failure): void {
  const { reporter } = attempt.job;
  if (isFailure(outcome)) {
    for (const { inputs } of batch) attempt.fail(inputs, outcome.failure);
    return;
  }
  for (const { file, member, clause } of outcome.failures) {
    const { name = "", inputs = [] } = batch[file] ?? {};
    if (member === undefined) attempt.fail(inputs, clause);
    else reporter.refuse(`${name}/${member}`, clause);
  }
  for (const { file, member, clause } of outcome.notices)
    reporter.noticeAbout([batch[file]?.name, member].filter(Boolean).join("/"), clause);
}

/** Names the outputs as DPK does: after their archive, or after the last file that was read for them. */
function draftsOf(
  attempt: Attempt,
  planned: readonly IngestOutput<JobFile>[],
  results: ReadonlyMap<readonly JobFile[], Ingested>,
  step: number,
): { drafts: Draft[]; gathered: [string, number][] } {
  const archives = new Map(planned.flatMap(({ batches: [batch = []] }) => batch.map((file) => [file, batch] as const)));
  const gathered: [string, number][] = [];
  const drafts = planned.flatMap(({ isArchive, batches, lastArchive }): Draft[] => {
    const files = batches.flat().filter(({ inputs }) => !attempt.hasFailed(inputs));
    const written = batches.flatMap((batch) => results.get(batch)?.written ?? []);
    const last = files.at(-1);
    if (!last || written.length === 0) return [];
    const inputs = [...new Set(files.flatMap((file) => file.inputs))];
    // Which documents are refused may differ from run to run, as when a limit is raised.
    const key = fingerprint(batches.map((batch) => [groupKey(step, batch), results.get(batch)?.failures]));
    const draft = (name: string, own: readonly WrittenFile[]): Draft => ({
      name,
      written: own,
      inputs,
      fingerprint: fingerprint(key, name),
    });
    if (isArchive)
      return resultNames(last.name, written.length, 0).map((name, at) => draft(name, written.slice(at, at + 1)));
    const before = (lastArchive && results.get(archives.get(lastArchive) ?? [])?.written.length) ?? 0;
    const { name } = lastArchive && before > 0 ? lastArchive : last;
    gathered.push([name, written.reduce((sum, { rows }) => sum + rows, 0)]);
    return [draft(resultNames(name, before, 1).at(-1) ?? "", written)];
  });
  return { drafts, gathered };
}

/** Makes one file of each draft's files. */
async function finish(attempt: Attempt, drafts: readonly Draft[]): Promise<JobFile[]> {
  const { executor } = attempt.job;
  const concatenated = new Map(
    await fanOut<Draft, WrittenFile>(attempt.job, {
      items: drafts.filter(({ written }) => written.length > 1),
      keyOf: (draft) => fingerprint(draft.fingerprint, "concat"),
      batches: { bytesOf: ({ written }) => written.reduce((sum, { size }) => sum + size, 0) },
      run: (some) => executor.run({ kind: "concat", outputs: some.map(({ written }) => ({ files: written })) }),
    }),
  );
  return sortByPath(drafts, ({ name }) => name).flatMap((draft, order) => {
    const { written, ...output } = draft;
    const file = concatenated.get(draft) ?? written[0];
    if (file && isFailure(file)) attempt.fail(draft.inputs, file.failure);
    return file && !isFailure(file) ? { ...output, file, order } : [];
  });
}

/** Takes files and archives through an ingest step, and gives its tables in the order of their paths. */
export async function ingestPhase(
  attempt: Attempt,
  step: number,
  ingestion: Ingestion,
  files: readonly JobFile[],
): Promise<JobFile[]> {
  const { executor, plan, reporter } = attempt.job;
  const left = files.filter(({ inputs }) => !attempt.hasFailed(inputs));
  // Two inputs of one stem are refused now, not after hours of parsing.
  const namesStay = !plan.stages.some(({ end }) => rewritesFiles(end) && end.step > step);
  if (namesStay && ingestion.per === "input")
    attempt.sink.reserve(left.map(({ name, inputs }) => ({ name: outputName(name), inputs })));

  const planned = ingestOutputsOf(ingestion, left);
  const items = planned.flatMap(({ batches }) => batches);
  const outcomes = await fanOutGroups(attempt.job, step, items, (batches) =>
    executor.run({ kind: "ingest", step, batches }),
  );

  const results = new Map<readonly JobFile[], Ingested>();
  const statistics: StepStatistics[] = [];
  let [skipped, refused] = [0, 0];
  for (const [batch, outcome] of outcomes) {
    report(attempt, batch, outcome);
    refused += isFailure(outcome) ? batch.length : outcome.failures.length;
    if (isFailure(outcome)) continue;
    results.set(batch, outcome);
    statistics.push(outcome.statistics);
    skipped += outcome.skipped;
  }
  const { drafts, gathered } = draftsOf(attempt, planned, results, step);
  attempt.count(step, [...statistics, { ...noStatistics(), ingested: { skipped, refused, gathered } }]);
  if (skipped > 0) reporter.notice(`Members of archives passed over: ${skipped}.`);
  const outputs = await finish(attempt, drafts);
  attempt.hasStateAcrossFiles = true;
  return outputs;
}
