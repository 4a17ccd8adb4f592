// How a job's text column reaches a step: through its options, and through the columns that its SQL names.
import type { Fragment, Hole } from "../plan/fragment.js";
import { keyFragments, rowFragments, rowStepOf, type Step } from "../plan/step.js";
import { TEXT_NAMES, type TextColumn } from "../plan/text-column.js";
import type { OptionSchema } from "./option-schema.js";

type Options = Readonly<Record<string, unknown>>;

/** What a step knows of its text before it is planned. */
export interface TextChoice {
  /** The job's text column, if the user has named one. */
  readonly ofJob: string | undefined;
  /** As the step's own option has it, if there is such an option. */
  readonly ofOption: TextColumn | undefined;
  /** The option is an `option.textColumn`, and not only a column whose default is a usual name of the text. */
  readonly isDeclared: boolean;
}

const isGiven = (given: Options, key: string): boolean => given[key] !== undefined && given[key] !== null;

/** The keys of the options that stand for the text, the declared ones first. */
function textKeys(schema: OptionSchema): string[] {
  const columns = Object.entries(schema).filter(([, { settings }]) => settings.type === "column");
  const declared = columns.filter(([, { settings }]) => settings.accepts);
  const alike = columns.filter(([, { settings }]) => TEXT_NAMES.some((name) => name === settings.fallback));
  return [...new Set([...declared, ...alike].map(([key]) => key))];
}

/** The given options, with the job's text column for each text option that was left out. */
export function withJobText(schema: OptionSchema, given: Options, ofJob: string | undefined): Options {
  const open = ofJob === undefined ? [] : textKeys(schema).filter((key) => !isGiven(given, key));
  return { ...given, ...Object.fromEntries(open.map((key) => [key, ofJob])) };
}

const otherName = (name: string): string | undefined => TEXT_NAMES.find((other) => other !== name);

export function chooseText(schema: OptionSchema, given: Options, values: Options, ofJob?: string): TextChoice {
  const [option] = textKeys(schema);
  const name = values[option ?? ""];
  if (option === undefined || typeof name !== "string") return { ofJob, ofOption: undefined, isDeclared: false };
  const { accepts } = schema[option]?.settings ?? {};
  const isNamed = ofJob !== undefined || isGiven(given, option);
  const namesResult = Object.keys(schema).some((key) => key !== option && given[key] === name) || undefined;
  const ofOption = {
    name,
    orElse: isNamed ? undefined : otherName(name),
    accepts: accepts ?? "any",
    option,
    namesResult,
  };
  return { ofJob, ofOption, isDeclared: accepts !== undefined };
}

/** Gives the holes that stand for the text its name, and the name to fall back on. */
export function bindText(hole: Hole, { ofJob, ofOption }: TextChoice): Hole {
  if (hole.hole !== "column") return hole;
  if (hole.accepts) return ofJob === undefined ? { ...hole, orElse: otherName(hole.name) } : { ...hole, name: ofJob };
  // An optional column that is missing is NULL, as its author asked.
  return hole.name === ofOption?.name && !hole.optional ? { ...hole, orElse: hole.orElse ?? ofOption.orElse } : hole;
}

/** The text that a planned step reads, if it reads one. */
export function textOf(step: Step, { ofOption, isDeclared }: TextChoice): TextColumn | undefined {
  const rows = rowStepOf(step);
  const before: Fragment[] = [
    ...("query" in step ? [step.query] : []),
    ...(rows?.exchange ? keyFragments(rows.exchange) : []),
    ...(rows?.columns.map(({ value }) => value) ?? []),
  ];
  const holesIn = (fragments: readonly Fragment[]) =>
    fragments.flat().flatMap((part) => (typeof part !== "string" && part.hole === "column" ? part : []));
  // Conditions and counters see the columns that the step adds, so a name there may be one of those.
  const after = holesIn(step.kind === "rows" ? rowFragments(step) : []).filter(
    ({ name }) => !rows?.columns.some((column) => column.name === name),
  );
  const holes = [...holesIn(before), ...after].filter(({ optional }) => !optional);
  const own = holes.find(({ accepts }) => accepts);
  if (own?.accepts) return { name: own.name, orElse: own.orElse, accepts: own.accepts };
  const getsAll = step.kind === "arrow" && step.reads === undefined && isDeclared;
  const isRead = [...holes.map(({ name }) => name), ...step.requires].some((name) => name === ofOption?.name);
  return getsAll || isRead ? ofOption : undefined;
}
