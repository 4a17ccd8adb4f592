import { sortByPath } from "../../path-order.js";
import { folderOf } from "../../plan/names.js";
import { stepAt } from "../../plan/plan.js";
import { isFailure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile } from "./attempt.js";
import { fanOutGroups, groupKey } from "./file-groups.js";
import { ingestPhase } from "./ingest.js";

function byFolder(files: readonly JobFile[]): JobFile[][] {
  const folders = new Map<string, JobFile[]>();
  for (const file of files) {
    const group = folders.get(folderOf(file.name)) ?? [];
    folders.set(folderOf(file.name), group);
    group.push(file);
  }
  return [...folders.values()];
}

function inputsOf(files: readonly JobFile[]): string[] {
  return [...new Set(files.flatMap(({ inputs }) => inputs))];
}

/** Takes whole files through a binary or folder step, and gives the files that it makes, in the order of their paths. */
export async function filesPhase(attempt: Attempt, step: number, files: readonly JobFile[]): Promise<JobFile[]> {
  const { executor, plan } = attempt.job;
  const { per = "file", ingestion } = plan.steps[step]?.kind === "rows" ? {} : stepAt(plan, step, "files");
  if (ingestion) return ingestPhase(attempt, step, ingestion, files);
  const isPerFolder = per === "folder";
  attempt.hasStateAcrossFiles ||= isPerFolder;

  const left = files.filter(({ inputs }) => !attempt.hasFailed(inputs));
  const items = isPerFolder ? byFolder(left) : left.map((file) => [file]);
  const outcomes = await fanOutGroups(attempt.job, step, items, (groups) =>
    executor.run({ kind: "files", step, groups }),
  );

  const outputs: JobFile[] = [];
  for (const [group, outcome] of outcomes) {
    const [all, key] = [inputsOf(group), groupKey(step, group)];
    const source = (file: number | undefined): readonly string[] => group[file ?? -1]?.inputs ?? all;
    for (const { file, failure } of isFailure(outcome) ? [{ ...outcome, file: undefined }] : outcome.failures)
      attempt.fail(source(file), failure);
    if (isFailure(outcome)) continue;
    if (!attempt.hasFailed(all)) attempt.count(step, [outcome.statistics]);
    for (const { name, file, from } of outcome.made)
      outputs.push({ name, order: 0, file, inputs: source(from), fingerprint: fingerprint(key, name) });
  }
  attempt.hasStateAcrossFiles = true;
  return sortByPath(outputs, ({ name }) => name).map((output, order) => ({ ...output, order }));
}
