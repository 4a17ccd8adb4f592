// The few English words that tell whether a full stop ends a sentence.

export const ABBREVIATION: u32 = 1;
/** With a capital, it starts a sentence even after an abbreviation. */
export const OPENER: u32 = 2;

const LONGEST: usize = 12;
const SLOTS: u32 = 512;
/** A slot has a word's hash, with its kind in the lowest two bits. */
const TABLE = memory.data(SLOTS * 8, 8);

function extend(hash: u64, byte: u32): u64 {
  return (hash + (byte - 0x41 < 26 ? byte | 0x20 : byte) + 1) * 0x9e3779b97f4a7c15;
}

function slotOf(hash: u64): usize {
  let slot = u32(hash >> 55) << 3;
  while (load<u64>(TABLE + slot) && (load<u64>(TABLE + slot) ^ hash) > 3) slot = (slot + 8) % (SLOTS * 8);
  return TABLE + slot;
}

function learn(kind: u32, words: string): void {
  let hash: u64 = 0;
  for (let at = 0; at <= words.length; at++) {
    if (at < words.length && words.charCodeAt(at) != 0x20) {
      hash = extend(hash, words.charCodeAt(at));
    } else {
      store<u64>(slotOf(hash), (hash & ~3) | kind);
      hash = 0;
    }
  }
}

// As in NLTK's English model, e.g., i.e. and etc. are not among them.
learn(ABBREVIATION, "mr mrs ms messrs dr prof jr sr gen col lt maj adm sen rep reps ph.d m.b.a");
learn(ABBREVIATION, "st ave inc corp co bros ltd s.a vs ft mg yr ok a.m p.m a.d");
learn(ABBREVIATION, "jan feb aug sep sept oct nov dec tues wed fri u.s u.k u.n u.s.a u.s.s.r d.c l.a n.y n.j n.c");
learn(ABBREVIATION, "ala ariz calif colo conn ct fla ga ill kan ky mich minn nev okla ore pa tenn va vt wash wis");
learn(ABBREVIATION, "c d e f g h k l m n p r s t v w");
learn(OPENER, "the this these there it he they i some most many both in under among according despite");
learn(OPENER, "but yet so nor if when while since though although even thus indeed instead however");
learn(OPENER, "meanwhile moreover nevertheless nonetheless similarly separately");

/** ABBREVIATION, OPENER or 0, in any letter case. */
export function kindOf(start: usize, end: usize): u32 {
  if (end - start > LONGEST) return 0;
  let hash: u64 = 0;
  for (let at = start; at < end; at++) hash = extend(hash, load<u8>(at));
  return u32(load<u64>(slotOf(hash))) & 3;
}
