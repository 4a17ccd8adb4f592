// Substrings of the text. The host writes the needle into memory that it has allocated.
import { areEqual, lanesEqual, lanesWithin } from "./bytes";
import { textEnd, textStart } from "./memory";

/** From the left, without overlap. The needle is not empty. */
export function countSubstring(needle: usize, length: usize): u32 {
  const first: u32 = load<u8>(needle);
  const last: u32 = load<u8>(needle + length - 1);
  const end = textEnd;
  let count: u32 = 0;
  let free = textStart;
  for (let block = free; block + length <= end; block += 16) {
    const starts = inline.always(lanesEqual(v128.load(block), first));
    const ends = inline.always(lanesEqual(v128.load(block + length - 1), last));
    for (let found = i8x16.bitmask(v128.and(starts, ends)); found; found &= found - 1) {
      const at = block + ctz(found);
      if (at < free || at + length > end || !inline.always(areEqual(at, needle, length))) continue;
      count++;
      free = at + length;
    }
  }
  return count;
}

function isAsciiPunctuation(byte: u32): bool {
  return byte - 0x21 < 0x5e && byte - 0x30 >= 10 && (byte | 0x20) - 0x61 >= 26;
}

function lowerLanes(at: usize): v128 {
  return v128.or(v128.load(at), i8x16.splat(0x20));
}

/** Whether two or more lower-case ASCII letters occur, in any case and with any ASCII punctuation between them. */
export function holdsLoosely(needle: usize, length: usize): bool {
  const first: u32 = load<u8>(needle);
  const second: u32 = load<u8>(needle, 1);
  for (let block = textStart, end = textEnd; block < end; block += 16) {
    const next = inline.always(lowerLanes(block + 1));
    const isOther = v128.andnot(inline.always(lanesWithin(next, 0x61, 26)), inline.always(lanesEqual(next, second)));
    const starts = v128.andnot(inline.always(lanesEqual(lowerLanes(block), first)), isOther);
    for (let found = i8x16.bitmask(starts); found; found &= found - 1) {
      let matched: usize = 1;
      for (let at = block + ctz(found) + 1; matched < length; at++) {
        const byte: u32 = load<u8>(at);
        if ((byte | 0x20) == load<u8>(needle + matched)) matched++;
        else if (!isAsciiPunctuation(byte)) break;
      }
      if (matched == length) return true;
    }
  }
  return false;
}
