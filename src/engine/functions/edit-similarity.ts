import { distance } from "fastest-levenshtein";

/** An exact distance takes the product of the lengths, so longer texts are compared a piece at a time. */
const PIECE = 8192;
const MOST_PIECES = 128;
const ANCHOR = 32;

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

function sharedEnd(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a.charCodeAt(a.length - 1 - length) === b.charCodeAt(b.length - 1 - length)) length++;
  return length;
}

/** The place in `b` that answers to the end of the first piece of `a`: the nearest at which both go on alike. */
function cutIn(b: string, a: string): number {
  const near = b.slice(0, 2 * PIECE);
  for (let shift = 0; shift < PIECE / 2; shift += 4 * ANCHOR) {
    const anchor = a.slice(PIECE + shift, PIECE + shift + ANCHOR);
    const places = [near.lastIndexOf(anchor, PIECE + shift), near.indexOf(anchor, PIECE + shift)]
      .map((place) => place - shift)
      .filter((place) => place >= 0);
    if (places.length > 0) return places.reduce((x, y) => (Math.abs(x - PIECE) <= Math.abs(y - PIECE) ? x : y));
  }
  return PIECE;
}

/**
 * One less the Levenshtein distance as a share of the longer text. Where the texts differ over more than two pieces,
 * this is the cost of one way from one to the other, so the similarity may be too low but never too high.
 */
export function editSimilarity(first: string, second: string): number {
  const end = sharedEnd(first, second);
  let [a, b, edits] = [first.slice(0, first.length - end), second.slice(0, second.length - end), 0];
  for (let pieces = 0; pieces < MOST_PIECES && a !== "" && b !== ""; pieces++) {
    const start = sharedStart(a, b);
    [a, b] = [a.slice(start), b.slice(start)];
    const [cutA, cutB] = Math.max(a.length, b.length) <= 2 * PIECE ? [a.length, b.length] : [PIECE, cutIn(b, a)];
    edits += distance(a.slice(0, cutA), b.slice(0, cutB));
    [a, b] = [a.slice(cutA), b.slice(cutB)];
  }
  return Math.max(0, 1 - (edits + Math.max(a.length, b.length)) / Math.max(1, first.length, second.length));
}
