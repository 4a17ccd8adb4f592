// Writes what the steps have done to a row into the line that it came from. All else keeps its text.
import { membersOf, type Member } from "./members.js";
import { isTime } from "./scalars.js";

/** A column that the line does not hold as it is. */
export interface Edit {
  readonly name: string;
  /** The key whose value it has, if no step has changed that. Otherwise its value is the next of those given. */
  readonly from?: string | undefined;
  /** Some of its values are timestamps, which were strings in the line. */
  readonly hasTimes?: boolean;
}

export interface LineEdits {
  readonly edits: readonly Edit[];
  /** The keys that were read as columns. A row that lacks one does not gain it for a NULL. */
  readonly read: readonly string[];
  readonly dropped: readonly string[];
  /** The edits name all the keys that stay, in their new order. */
  readonly isComplete: boolean;
}

const NUMBER = /^-?\d/;
const INTEGER = /^-?\d+$/;

/** In milliseconds, of an ISO date or time. Without an offset it is in UTC. */
function instantOf(time: string): number {
  const [, clock = "", hours = "+00", minutes = "00"] = /^([\d:.]*)Z?([+-]\d\d)?:?(\d\d)?$/.exec(time.slice(11)) ?? [];
  return Date.parse(`${time.slice(0, 10)}T${clock}${"00:00:00".slice(clock.length)}${hours}:${minutes}`);
}

function isSameScalar(before: string, after: string, hasTimes: boolean): boolean {
  if (NUMBER.test(before) && NUMBER.test(after))
    return INTEGER.test(before) && INTEGER.test(after)
      ? BigInt(before) === BigInt(after)
      : Number(before) === Number(after);
  if (!before.startsWith('"') || !after.startsWith('"')) return false;
  const [was, is] = [JSON.parse(before) as string, JSON.parse(after) as string];
  return was === is || (hasTimes && isTime(was) && isTime(is) && instantOf(was) === instantOf(is));
}

/** It has a blank after its colon if its siblings do. */
function newMember(key: string, value: string, siblings: readonly Member[]): Member {
  return { key, label: `${JSON.stringify(key)}:${siblings[0]?.label.endsWith(" ") ? " " : ""}`, value };
}

function joined(original: string, before: readonly Member[], after: readonly Member[], comma: string): string {
  if (after.length === before.length && after.every((member, at) => member === before[at])) return original;
  return original.charAt(0) + after.map(({ label, value }) => label + value).join(comma) + original.slice(-1);
}

const withValue = (member: Member, value: string): Member => (value === member.value ? member : { ...member, value });

/** The JSON text `after`, with the text of `before` wherever the two mean the same. */
function keepingText(before: string, after: string, hasTimes: boolean): string {
  const kind = before.charAt(0);
  if (before === after || isSameScalar(before, after, hasTimes)) return before;
  if (!"{[".includes(kind) || !after.startsWith(kind)) return after;
  const [{ members: old, comma }, { members: now }] = [membersOf(before), membersOf(after)];
  const merged = (member: Member, value: string): Member =>
    withValue(member, keepingText(member.value, value, hasTimes));
  if (kind === "[") {
    const elements = now.map((element, at) => (old[at] ? merged(old[at], element.value) : element));
    return joined(before, old, elements, comma);
  }
  const values = new Map(now.map(({ key, value }) => [key, value]));
  const kept = old.flatMap((member) => {
    const value = values.get(member.key);
    values.delete(member.key);
    return value === undefined ? [] : merged(member, value);
  });
  // A struct has every key that any row has, with NULL where this row had none.
  const added = [...values].flatMap(([key, value]) => (value === "null" ? [] : newMember(key, value, old)));
  return joined(before, old, [...kept, ...added], comma);
}

/** `values` are JSON texts, one for each edit that is not `from` a key. */
export function editLine(
  line: string,
  { edits, read, dropped, isComplete }: LineEdits,
  values: readonly string[],
): string {
  const { members, comma } = membersOf(line);
  const byKey = new Map(members.map((member) => [member.key, member]));
  const edited = new Map<string, Member | undefined>(dropped.map((key) => [key, undefined]));
  let next = 0;
  for (const { name, from, hasTimes = false } of edits) {
    const [old, value] = [byKey.get(name), from === undefined ? values[next++] : byKey.get(from)?.value];
    if (value === undefined || (!old && value === "null" && read.includes(name))) edited.set(name, undefined);
    else
      edited.set(name, old ? withValue(old, keepingText(old.value, value, hasTimes)) : newMember(name, value, members));
  }
  const inPlace = isComplete ? [] : members.map((member) => (edited.has(member.key) ? edited.get(member.key) : member));
  const atEnd = edits.flatMap(({ name }) => (isComplete || !byKey.has(name) ? edited.get(name) : []));
  return joined(
    line,
    members,
    [...inPlace, ...atEnd].filter((member) => member !== undefined),
    comma,
  );
}
