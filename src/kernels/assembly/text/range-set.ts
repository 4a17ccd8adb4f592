// A set of ranges of the text, compared by their bytes. There is one at a time, in the newest scratch memory.
import { areEqual, hashOf } from "./bytes";
import { allocate, release, textEnd, textStart } from "./memory";

/** A slot has a range's start, which is never zero, its length and its hash. */
const SLOT_BYTES: u32 = 12;
const MOST_FIRST_BITS: u32 = 14;

let first: usize = 0;
let table: usize = 0;
let slots: u32 = 0;
let size: u32 = 0;

function newTable(count: u32): usize {
  slots = count;
  table = allocate(count * SLOT_BYTES);
  memory.fill(table, 0, count * SLOT_BYTES);
  return table;
}

function slotOf(start: usize, length: u32, hash: u32): usize {
  let index = hash;
  while (true) {
    const slot = table + (index++ & (slots - 1)) * SLOT_BYTES;
    const other = load<u32>(slot);
    if (!other || (load<u32>(slot, 8) == hash && load<u32>(slot, 4) == length && areEqual(other, start, length)))
      return slot;
  }
}

function grow(): void {
  const old = table;
  const end = old + slots * SLOT_BYTES;
  newTable(slots * 2);
  for (let slot = old; slot < end; slot += SLOT_BYTES) {
    if (!load<u32>(slot)) continue;
    const target = slotOf(load<u32>(slot), load<u32>(slot, 4), load<u32>(slot, 8));
    store<u64>(target, load<u64>(slot));
    store<u32>(target, load<u32>(slot, 8), 8);
  }
}

export function openSet(): void {
  first = newTable(1 << min(28 - clz(u32(textEnd - textStart) | 256), MOST_FIRST_BITS));
  size = 0;
}

export function closeSet(): void {
  release(first);
}

/** Whether an equal range came before. */
export function isRepeat(start: usize, end: usize): bool {
  const hash = inline.always(hashOf(start, end));
  const slot = inline.always(slotOf(start, u32(end - start), hash));
  if (load<u32>(slot)) return true;
  store<u32>(slot, start);
  store<u32>(slot, end - start, 4);
  store<u32>(slot, hash, 8);
  if (++size * 2 > slots) grow();
  return false;
}
