// Which keys of JSON records a plan needs.
import { rowStepOf, type GatherStep, type Step } from "./step.js";
import { namesInQuery, type StepTraits } from "./traits.js";

/** In a job that writes JSON Lines, each row of a JSON input keeps its line, and only some of its keys are parsed. */
export interface KeptLines {
  /** The output's extension. */
  readonly format: string;
  /** In lower case. Without them, every key is parsed. */
  readonly keys?: readonly string[];
}

/** The columns that rejected rows gain. A key of such a name is renamed there, so it must be known. */
const ADDED_TO_REJECTED = ["rejected_step", "rejected_reason", "source_file", "source_row"];

/** Every word of the steps that may name a column or a nested field, in lower case. */
export function wordsOf(traits: readonly StepTraits[]): string[] {
  return traits.flatMap(({ words, keys }) => [...words, ...(keys?.words ?? [])]);
}

/** Given for a shuffle or a sort. Any other query over the dataset may depend on which columns there are. */
function namesInGather({ seed, keepsColumns, others, query }: GatherStep): readonly string[] | undefined {
  return seed !== undefined || (keepsColumns && others.length === 0) ? namesInQuery(query) : undefined;
}

/** The columns that a step reads, writes or drops by name, outside its SQL. */
function namedBy(step: Step): (string | undefined)[] {
  const { columns = [], drop = [], select = [], keep, layout } = rowStepOf(step) ?? {};
  return [
    ...[...step.requires, ...drop, ...select, ...(step.kind === "arrow" ? (step.reads ?? []) : [])],
    ...(step.kind === "gather" ? (namesInGather(step) ?? []) : []),
    ...columns.flatMap(({ name, keepOldAs }) => [name, keepOldAs]),
    ...(keep?.details ?? []).map(({ name }) => name),
    typeof layout === "object" ? layout.foldersBy : undefined,
  ];
}

function seesAllColumns(step: Step, traits: StepTraits | undefined): boolean {
  if (step.kind === "gather") return namesInGather(step) === undefined;
  if (step.kind === "query" || (step.kind === "arrow" && !step.reads)) return true;
  return [traits, traits?.keys].some((own) => own?.readsWholeRow || own?.readsInput);
}

/** Nothing if the output is of another format, or if an author's code gets whole files and would find the lines there. */
export function keptLinesOf(
  steps: readonly Step[],
  traits: readonly StepTraits[],
  { format, rejects }: { readonly format: string; readonly rejects: boolean },
): KeptLines | undefined {
  const handsOverFiles = steps.some((step) => step.kind === "files" || rowStepOf(step)?.layout === "encoded");
  if (!format.startsWith("jsonl") || handsOverFiles) return undefined;
  if (steps.some((step, at) => seesAllColumns(step, traits[at]))) return { format };
  const named = steps.flatMap(namedBy).flatMap((name) => name?.toLowerCase() ?? []);
  return { format, keys: [...new Set([...wordsOf(traits), ...named, ...(rejects ? ADDED_TO_REJECTED : [])])] };
}
