// The one letter whose lower case depends on its neighbours.
import { codePointOf, decode, decodeBefore, lengthOf } from "./utf8";

export const CASED: u32 = 1;
export const CASE_IGNORABLE: u32 = 2;
export const CAPITAL_SIGMA: u32 = 0x3a3;
export const FINAL_SIGMA: u32 = 0x3c2;

/** Unicode's Final_Sigma: a cased letter comes before and none after, looking past case-ignorable characters. */
export function endsWord(sigma: usize, start: usize, end: usize, casingOf: (codePoint: u32) => u32): bool {
  let flags = CASE_IGNORABLE;
  for (let at = sigma; at > start && flags & CASE_IGNORABLE;) {
    const character = decodeBefore(at, start);
    flags = casingOf(codePointOf(character));
    at -= lengthOf(character);
  }
  if (flags & CASE_IGNORABLE || !(flags & CASED)) return false;
  for (let at = sigma + 2; at < end;) {
    const character = decode(at);
    flags = casingOf(codePointOf(character));
    if (!(flags & CASE_IGNORABLE)) return !(flags & CASED);
    at += lengthOf(character);
  }
  return true;
}
