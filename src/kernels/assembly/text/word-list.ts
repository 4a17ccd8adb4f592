// Many words at once, ignoring letter case: a trie whose edges lie in one hash table.
import { allocateForGood, textEnd, textStart } from "./memory";
import { FOLD_SHIFT, WORD, after, before, ofAscii, ofWide, propertiesAt, wideBytes } from "./properties";

/** A slot has an edge's node and character, and this bit if an entry ends there. Its address names the next node. */
const ENDS_ENTRY: u64 = 1 << 63;
const ROOT: usize = 1;

/** By the lowest five bits of three characters in a row: whether an entry may start so. It spares most walks. */
const STARTS = memory.data(1 << 15);

let edges: usize = 0;
let shift: u64 = 0;

/** Makes room for entries of this many bytes in all. */
export function reserveWords(bytes: u32): void {
  const bits = 34 - clz(bytes | 0x400);
  edges = allocateForGood(8 << bits);
  shift = 64 - bits;
}

function edgeOf(node: usize, properties: u32): u64 {
  return (u64(node) << 21) | (properties >> FOLD_SHIFT);
}

/** The edge's slot, or the empty one where it belongs. */
function slotOf(edge: u64): usize {
  let index = (edge * 0x9e3779b97f4a7c15) >> shift;
  while (true) {
    const slot = edges + (usize(index++ & (u64.MAX_VALUE >> shift)) << 3);
    const found = load<u64>(slot) & ~ENDS_ENTRY;
    if (found == edge || !found) return slot;
  }
}

function rolled(three: u32, properties: u32): u32 {
  return ((three << 5) | ((properties >> FOLD_SHIFT) & 31)) & 0x7fff;
}

/** Adds the text, which is not empty, as an entry. */
export function addWord(): void {
  let node = ROOT;
  let three: u32 = 0;
  let openBits: u32 = 15;
  for (let at = textStart; at < textEnd; at = after(at)) {
    if (openBits) {
      three = rolled(three, propertiesAt(at));
      openBits -= 5;
    }
    const edge = edgeOf(node, propertiesAt(at));
    node = slotOf(edge);
    store<u64>(node, load<u64>(node) | edge);
  }
  store<u64>(node, load<u64>(node) | ENDS_ENTRY);
  memory.fill(STARTS + (three << openBits), 1, 1 << openBits);
}

function startsEntry(at: usize, needsBoundary: bool): bool {
  for (let node = ROOT, end = textEnd; at < end;) {
    const properties = inline.always(propertiesAt(at));
    node = inline.always(slotOf(edgeOf(node, properties)));
    const found = load<u64>(node);
    if (!found) return false;
    at = inline.always(after(at));
    if (found & ENDS_ENTRY && (propertiesAt(at) & WORD) == (needsBoundary ? ~properties & WORD : 0)) return true;
  }
  return false;
}

/**
 * Whether an entry occurs with no word character on either side; or, with `needsBoundary`, between two `\b` of a
 * regular expression. The two differ for an entry that starts or ends in punctuation.
 */
export function containsWord(needsBoundary: bool): bool {
  let previous: u32 = 0;
  let three: u32 = 0;
  // A bit for each of the last characters, at which an entry may start.
  let mayStart: u32 = 0;
  for (let at = textStart, end = textEnd + 2; at < end;) {
    const byte: u32 = load<u8>(at);
    let properties: u32;
    if (byte < 0x80) {
      properties = ofAscii(byte);
      at++;
    } else {
      properties = inline.always(ofWide(at));
      at += wideBytes(byte);
    }
    mayStart = (mayStart << 1) | ((needsBoundary ? previous ^ properties : ~previous) & WORD);
    three = inline.always(rolled(three, properties));
    if ((mayStart / (WORD << 2)) & load<u8>(three, STARTS) && startsEntry(before(before(before(at))), needsBoundary))
      return true;
    previous = properties;
  }
  return false;
}
