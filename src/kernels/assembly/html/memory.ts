// The page, its visible text, the stack of children, and behind them what is allocated for its tree.
import { MOST_ELEMENTS } from "../../html-layout";

/** Zeros follow the page, and room follows its text, so that a vector may be read or written past their ends. */
const PADDING: usize = 64;

export let pageStart: usize = 0;
export let pageEnd: usize = 0;
/** The text is in UTF-16. */
export let textStart: usize = 0;
export let textEnd: usize = 0;
export let stackStart: usize = 0;
/** Where the tokenizer goes on. */
export let position: usize = 0;
let top: usize = 0;

/** Memory that lasts until the next page. It holds anything. */
export function allocate(bytes: usize): usize {
  const start = top;
  top += bytes;
  const missing = i32(top >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(missing + 16) < 0) unreachable();
  return start;
}

export function place(length: usize): usize {
  top = (__heap_base + 15) & ~15;
  const padded = (length + PADDING) & ~15;
  position = pageStart = allocate(padded);
  pageEnd = pageStart + length;
  textEnd = textStart = allocate(2 * padded);
  // A tag gives at most four children: itself, a run before it, and two texts.
  stackStart = allocate(8 * min<usize>(2 * padded, 4 * MOST_ELEMENTS + 8));
  memory.fill(pageEnd, 0, PADDING - 16);
  return pageStart;
}

export function moveTo(address: usize): void {
  position = address;
}

export function endTextAt(address: usize): void {
  textEnd = address;
}
