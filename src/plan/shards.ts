// JSON records show only the keys and types that they happen to have, so each shard learns the rest from the others.
import { LARGE_INTEGER_TYPE, NULL_TYPE, TIME_TYPE, type Field, type ValueType } from "../survey.js";
import { wordsOf } from "./fields.js";
import type { Plan } from "./plan.js";
import { rowStepOf } from "./step.js";

export interface Completion {
  readonly fields: readonly Field[];
  /** The keys that the steps name and the shard lacks. They are NULL in all its rows. */
  readonly lacking: readonly string[];
}

interface Learning {
  /** Whether a field that only the other shards have is added. */
  readonly isWanted: (name: string) => boolean;
  /** A type becomes the others' if that holds all its values, and the fields come in the others' order. */
  readonly conforms: boolean;
}

/** Each type, followed by one that holds all its values. */
const WIDER = ["BIGINT DOUBLE", `BIGINT ${LARGE_INTEGER_TYPE}`, `${TIME_TYPE} VARCHAR`];

function completeType(own: ValueType, known: ValueType | undefined, learning: Learning): ValueType {
  if (own === NULL_TYPE) return known ?? own;
  if (typeof own === "string")
    return learning.conforms && typeof known === "string" && WIDER.includes(`${own} ${known}`) ? known : own;
  if (typeof known !== "object") return own;
  if ("list" in own) return "list" in known ? { list: completeType(own.list, known.list, learning) } : own;
  return "fields" in known ? { fields: completeFields(own.fields, known.fields, learning) } : own;
}

function completeFields(own: readonly Field[], known: readonly Field[], learning: Learning): Field[] {
  const types = new Map(known);
  // DuckDB cannot tell names apart that differ only in case.
  const names = new Set(own.map(([name]) => name.toLowerCase()));
  const fields = [
    ...own.map(([name, type]): Field => [name, completeType(type, types.get(name), learning)]),
    ...known.filter(([name]) => learning.isWanted(name) && !names.has(name.toLowerCase())),
  ];
  const places = new Map(known.map(([name], at) => [name, at]));
  const placeOf = ([name]: Field): number => places.get(name) ?? known.length;
  return learning.conforms ? fields.sort((a, b) => placeOf(a) - placeOf(b)) : fields;
}

/**
 * Takes the fields of all the shards, in the dataset's order, and gives a function that completes one shard's, or gives
 * nothing if they are complete. The text, or another column that a step requires, is never made up, so that a stray file
 * still fails. The readers of a dataset want one schema, so for a dataset all shards conform as far as they can.
 */
export function completerOf(
  { steps, traits, describesColumns: conforms }: Plan,
  shards: readonly (readonly Field[])[],
): (own: readonly Field[]) => Completion | undefined {
  const lowerCase = (names: readonly (string | undefined)[]): Set<string> =>
    new Set(names.flatMap((name) => name?.toLowerCase() ?? []));
  const rowSteps = steps.flatMap((step) => rowStepOf(step) ?? []);
  const words = [...wordsOf(traits), ...rowSteps.flatMap(({ drop, select = [] }) => [...drop, ...select])];
  const named = lowerCase([...words, ...words.flatMap((path) => path.split("."))]);
  const required = lowerCase(
    steps.flatMap((step) => [
      ...(rowStepOf(step)?.partitioning ? [] : step.requires),
      step.text?.name,
      step.text?.orElse,
    ]),
  );
  const isWanted = (name: string): boolean =>
    !required.has(name.toLowerCase()) && (conforms || named.has(name.toLowerCase()));

  const kinds = new Map(shards.map((fields) => [JSON.stringify(fields), fields]));
  const all = { isWanted: () => true, conforms };
  const known = [...kinds.values()].reduce(
    (before, own) => (conforms ? completeFields(own, before, all) : completeFields(before, own, all)),
    [],
  );
  const completions = new Map<string, Completion>();
  for (const [text, own] of kinds) {
    const [fields, keys] = [completeFields(own, known, { isWanted, conforms }), new Map(own)];
    const lacking = fields.flatMap(([name]) => (!keys.has(name) && named.has(name.toLowerCase()) ? name : []));
    if (JSON.stringify(fields) !== text) completions.set(text, { fields, lacking });
  }
  return (own) => (completions.size > 0 ? completions.get(JSON.stringify(own)) : undefined);
}
