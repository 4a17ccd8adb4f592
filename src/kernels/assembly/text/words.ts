// Words, which are the runs between whitespace.
import { isEllipsis } from "./bytes";
import { report, textEnd, textStart } from "./memory";
import { HASH, LETTER, SPACE, STOP, WORD, ofAscii, ofWide, wideBytes } from "./properties";

export function wordStats(): void {
  let characters: u32 = 0;
  let spaces: u32 = 0;
  let words: u32 = 0;
  let letterWords: u32 = 0;
  let symbolWords: u32 = 0;
  let sentences: u32 = 0;
  // The properties of all the characters of the word so far, and of the sentence.
  let word: u32 = 0;
  let sentence: u32 = 0;
  // The space after the text ends its last word.
  for (let at = textStart, end = textEnd; at <= end; characters++) {
    const byte: u32 = load<u8>(at);
    let properties: u32;
    if (byte < 0x80) {
      properties = ofAscii(byte);
      if (properties & STOP) {
        sentences += u32((sentence & WORD) != 0);
        sentence = 0;
        if (isEllipsis(at)) word |= HASH;
      }
      at++;
    } else {
      properties = inline.always(ofWide(at));
      at += wideBytes(byte);
    }
    // Without a branch, which would be mispredicted once a word.
    const isSpace = (properties / SPACE) & 1;
    const ended = word & (0 - isSpace);
    spaces += isSpace;
    words += ended & 1;
    letterWords += (ended / LETTER) & 1;
    symbolWords += (ended / HASH) & 1;
    word = (word | properties) & (isSpace - 1);
    sentence |= properties;
  }
  report(0, characters - 1);
  report(1, words);
  report(2, characters - spaces);
  report(3, letterWords);
  report(4, symbolWords);
  report(5, sentences + u32((sentence & WORD) != 0));
}

/** The counts of readability formulas. A bare word is a word less all but its word characters, if any are left. */
export function bareWordStats(): void {
  let visible: u32 = 0;
  let words: u32 = 0;
  let letters: u32 = 0;
  let shortWords: u32 = 0;
  let sentences: u32 = 0;
  let length: u32 = 0;
  let wordsOfSentence: u32 = 0;
  let isCounted = false;
  for (let at = textStart, end = textEnd; at <= end;) {
    const byte: u32 = load<u8>(at);
    let properties: u32;
    if (byte < 0x80) {
      properties = ofAscii(byte);
      at++;
    } else {
      properties = inline.always(ofWide(at));
      at += wideBytes(byte);
    }
    if (properties & SPACE) {
      words += u32(length > 0);
      shortWords += u32(length - 1 < 3);
      letters += length;
      length = 0;
      isCounted = false;
      continue;
    }
    visible++;
    if (properties & WORD) {
      length++;
      if (!isCounted && ++wordsOfSentence == 3) sentences++;
      isCounted = true;
    } else if (properties & STOP) {
      wordsOfSentence = 0;
      isCounted = false;
    }
  }
  report(0, visible);
  report(1, words);
  report(2, letters);
  report(3, shortWords);
  report(4, max(sentences, 1));
}
