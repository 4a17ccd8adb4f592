import { countCharacters, packed } from "./bytes";
import { report } from "./memory";
import { LETTER, PUNCTUATION, after, propertiesAt } from "./properties";
import { splitTokens, tokenStarts } from "./tokens";

/** A bit for each of: the, be, to, of, and, that, have, with. */
function stopWordBit(word: u64): u32 {
  return (
    u32(word == 0x656874) |
    (u32(word == 0x6562) << 1) |
    (u32(word == 0x6f74) << 2) |
    (u32(word == 0x666f) << 3) |
    (u32(word == 0x646e61) << 4) |
    (u32(word == 0x74616874) << 5) |
    (u32(word == 0x65766168) << 6) |
    (u32(word == 0x68746977) << 7)
  );
}

export function tokenStats(): void {
  const tokens = splitTokens();
  let words: u32 = 0;
  let wordCharacters: u32 = 0;
  let letterTokens: u32 = 0;
  let stopWords: u32 = 0;
  for (let entry = tokenStarts, last = entry + (tokens << 2); entry < last; entry += 4) {
    const start: usize = load<u32>(entry);
    const end: usize = load<u32>(entry, 4);
    let some: u32 = 0;
    let all = PUNCTUATION;
    for (let at = start; at < end && !(some & LETTER); at = inline.always(after(at))) {
      const properties = inline.always(propertiesAt(at));
      some |= properties;
      all &= properties;
    }
    if (all) continue;
    words++;
    wordCharacters += inline.always(countCharacters(start, end));
    letterTokens += u32((some & LETTER) != 0);
    // A last byte of zero would look like none.
    if (end - start <= 4 && load<u8>(end - 1)) stopWords |= inline.always(stopWordBit(packed(start, end - start)));
  }
  report(0, tokens);
  report(1, words);
  report(2, wordCharacters);
  report(3, letterTokens);
  report(4, popcnt(stopWords));
}
