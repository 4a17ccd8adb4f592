import { distance } from "fastest-levenshtein";

const LISTED = 20;

/** ` Did you mean "x"?` for the nearest candidate, or nothing when none is near. */
export function suggest(typed: string, candidates: Iterable<string>, show = (name: string) => `"${name}"`): string {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "").slice(0, 200);
  const wanted = plain(typed);
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const other = plain(candidate);
    const begins = wanted.length > 2 && other.startsWith(wanted);
    const edits = Math.min(distance(wanted, other), begins ? 2 : Infinity);
    if (edits < least && edits < Math.max(wanted.length, other.length)) [nearest, least] = [candidate, edits];
  }
  return nearest === undefined ? "" : ` Did you mean ${show(nearest)}?`;
}

/** Names for a message: the first few, then a count of the rest. */
export function listNames(names: readonly string[]): string {
  const rest = names.length > LISTED ? ` and ${names.length - LISTED} more` : "";
  return names.slice(0, LISTED).join(", ") + rest;
}
