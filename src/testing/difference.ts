import { inspect, types } from "node:util";

const SHOWN = 10;
/** How far to look for the place where two lists of rows agree again. */
const LOOK_AHEAD = 50;

/** One spelling for equal values: 1 and 1n, a Buffer and its bytes, keys in any order. */
function canonical(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== "object" || value === null) return value === 0 ? 0 : (value ?? null);
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value)) return Uint8Array.from(value);
  if (Array.isArray(value) || types.isTypedArray(value)) return Array.from(value as unknown[], canonical);
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, canonical(inner)]));
}

export function spelling(value: unknown): string {
  const all = { depth: Infinity, maxArrayLength: Infinity, maxStringLength: Infinity, breakLength: Infinity };
  return inspect(canonical(value), { ...all, sorted: true, compact: true });
}

/** A long line, cut to the part round its first difference from the other. */
function excerpt(line: string, other = ""): string {
  if (line.length <= 300) return line;
  let at = 0;
  while (at < line.length && line[at] === other[at]) at++;
  const from = Math.max(0, at - 100);
  return `${from > 0 ? "…" : ""}${line.slice(from, from + 300)}${from + 300 < line.length ? "…" : ""}`;
}

/** The rows that differ, as lines of a report. A row that is missing does not make all later ones differ. */
export function differingRows(actual: readonly unknown[], expected: readonly unknown[], noun = "row"): string[] {
  const [got, wanted] = [actual.map(spelling), expected.map(spelling)];
  const lines: string[] = [];
  let [g, w] = [0, 0];
  while ((g < got.length || w < wanted.length) && lines.length < 2 * SHOWN) {
    const [mine, theirs] = [got[g], wanted[w]];
    if (mine === theirs) {
      [g, w] = [g + 1, w + 1];
      continue;
    }
    const isMissing = mine === undefined || wanted.slice(w, w + LOOK_AHEAD).includes(mine);
    const isExtra = !isMissing && (theirs === undefined || got.slice(g, g + LOOK_AHEAD).includes(theirs));
    if (!isExtra) lines.push(`  - expected ${noun} ${w++}: ${excerpt(theirs ?? "", mine)}`);
    if (!isMissing) lines.push(`  + actual ${noun} ${g++}:   ${excerpt(mine, theirs)}`);
  }
  if (lines.length === 0) return [];
  return [
    `${got.length} ${noun}s came, and ${wanted.length} were expected:`,
    ...lines,
    ...(lines.length >= 2 * SHOWN ? ["  …"] : []),
  ];
}

/** Only the expected keys are compared. */
export function differingStatistics(
  actual: Readonly<Record<string, unknown>>,
  expected: Readonly<Record<string, unknown>> = {},
): string[] {
  return Object.entries(expected).flatMap(([key, value]) => {
    if (!Object.hasOwn(actual, key))
      return `The statistic "${key}" is missing. There are: ${Object.keys(actual).join(", ")}.`;
    return spelling(actual[key]) === spelling(value)
      ? []
      : `The statistic "${key}" is ${spelling(actual[key])}, and ${spelling(value)} was expected.`;
  });
}
