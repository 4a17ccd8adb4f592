// The thirteen measures of table A1 in the Gopher paper (Rae et al., 2021).
import { countCharacters, find } from "./bytes";
import { report, textEnd, textStart } from "./memory";
import { prepareRuns, repeatedRunCharacters, topRunCharacters } from "./ngrams";
import { skipSpace, trimEnd } from "./properties";
import { closeSet, isRepeat, openSet } from "./range-set";

/** Reports the share of repeats among the pieces between runs of line feeds, and two fields on, their share of the text. */
function reportPieces(field: u32, start: usize, end: usize, leastFeeds: u32, characters: f64): void {
  let pieces: u32 = 0;
  let repeats: u32 = 0;
  let repeated: u32 = 0;
  openSet();
  for (let at = start; ;) {
    const cut = find(0x0a, at, end);
    at = cut;
    while (at < end && load<u8>(at) == 0x0a) at++;
    if (cut < end && at - cut < leastFeeds) continue;
    pieces++;
    if (isRepeat(start, cut)) {
      repeats++;
      repeated += countCharacters(start, cut);
    }
    if (cut == end) break;
    start = at;
  }
  closeSet();
  report(field, f64(repeats) / pieces);
  report(field + 2, repeated / characters);
}

/** A blank text has -1 in the first four, and 0 in the others. */
export function repetition(): void {
  const first = skipSpace(textStart, textEnd);
  if (first == textEnd) {
    for (let field: u32 = 0; field < 13; field++) report(field, field < 4 ? -1 : 0);
    return;
  }
  const characters = f64(countCharacters(textStart, textEnd));
  reportPieces(0, textStart, textEnd, 1, characters);
  reportPieces(1, first, trimEnd(first, textEnd), 2, characters);
  prepareRuns();
  for (let size: u32 = 2; size <= 10; size++)
    report(size + 2, (size <= 4 ? topRunCharacters(size) : repeatedRunCharacters(size)) / characters);
}
