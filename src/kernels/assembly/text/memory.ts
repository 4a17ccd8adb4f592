// The text at hand, the scratch memory behind it, and the numbers that go back to the host.
import { TABLE_END } from "./properties";

/** Spaces lie on both sides of the text, so that a kernel may read past either end. */
const PADDING: usize = 32;

export const RESULTS: usize = memory.data(16 * 8, 8);

export let textStart: usize = 0;
export let textEnd: usize = 0;
let floor: usize = TABLE_END;
let top: usize = floor;

/** Memory that lasts until the next text. It holds anything. */
export function allocate(bytes: usize): usize {
  const start = top;
  const end = (u64(start) + bytes + PADDING + 15) & ~15;
  const missing = i32(end >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(missing) < 0) unreachable();
  top = usize(end);
  return start;
}

/** Gives back a block, and all that were allocated after it. */
export function release(block: usize): void {
  top = block;
}

/** Zeroed memory that outlasts every text. It must be asked for before the first. */
export function allocateForGood(bytes: usize): usize {
  const start = allocate(bytes);
  floor = top;
  return start;
}

/** The address is a multiple of 16. */
export function place(length: usize): usize {
  top = floor;
  textStart = allocate(PADDING + length) + PADDING;
  textEnd = textStart + length;
  memory.fill(textStart - PADDING, 0x20, PADDING);
  memory.fill(textEnd, 0x20, PADDING);
  return textStart;
}

export function report(field: u32, value: f64): void {
  store<f64>(RESULTS + (field << 3), value);
}
