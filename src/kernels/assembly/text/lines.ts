// Lines, which are the pieces between line feeds.
import { countCharacters, find, isEllipsis } from "./bytes";
import { report, textEnd, textStart } from "./memory";
import { TERMINAL, before, propertiesAt, skipSpace, trimEnd } from "./properties";
import { closeSet, isRepeat, openSet } from "./range-set";

const BULLET: u32 = 0xa280e2;
const ELLIPSIS: u32 = 0xa680e2;

function threeBytes(at: usize): u32 {
  return load<u32>(at) & 0xffffff;
}

export function lineStats(shortLength: f64): void {
  let characters: u32 = 0;
  let lines: u32 = 0;
  let blank: u32 = 0;
  let short: u32 = 0;
  let shortBlank: u32 = 0;
  let repeatedCharacters: u32 = 0;
  let bulleted: u32 = 0;
  let trailingOff: u32 = 0;
  let terminated: u32 = 0;
  let punctuated: u32 = 0;
  openSet();
  for (let start = textStart; start <= textEnd; lines++) {
    const end = find(0x0a, start, textEnd);
    const length = countCharacters(start, end);
    const isShort = u32(f64(length) <= shortLength);
    const first = skipSpace(start, end);
    characters += length;
    short += isShort;
    if (first == end) {
      blank++;
      shortBlank += isShort;
    } else {
      const last = trimEnd(first, end);
      if (isRepeat(start, end)) repeatedCharacters += length;
      bulleted += u32(load<u8>(first) == 0x2d || threeBytes(first) == BULLET);
      trailingOff += u32(isEllipsis(last - 3) || threeBytes(last - 3) == ELLIPSIS);
      terminated += u32((propertiesAt(before(last)) & TERMINAL) != 0);
      // . ? ! " '
      const byte: u32 = load<u8>(end - 1);
      punctuated += u32(byte == 0x2e) | u32(byte == 0x3f) | u32(byte - 0x21 < 2) | u32(byte == 0x27);
    }
    start = end + 1;
  }
  closeSet();
  report(0, lines);
  report(1, characters);
  report(2, blank);
  report(3, short);
  report(4, shortBlank);
  report(5, repeatedCharacters);
  report(6, bulleted);
  report(7, trailingOff);
  report(8, terminated);
  report(9, punctuated);
}
