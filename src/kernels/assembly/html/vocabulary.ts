// Finds the host's words in an attribute's value, with a trie of letters for each vocabulary. A value's words end at
// anything but a letter, and where lower case turns to upper. An entry may span several, as "readmore" does "read-more".
import { Match, Name } from "../../html-layout";
import { SCRATCH } from "./markup";
import { isSpace } from "./search";

/** A node has a 16-bit child for each letter, and then the names of the entry that ends in it, for each kind of match. */
const NODE_BYTES: usize = 64;
const NAMES_OFFSET: usize = 52;
const NODES: usize = memory.data(4096 * 64, 16);
/** The nodes from 1 to 7 are the roots of the vocabularies. */
let nodeCount: i32 = 8;

const LONGEST_VALUE: usize = 500;
/** The letters of the value at hand, from 0 to 25, each with the marks below. */
const LETTERS: usize = memory.data(512);
const STARTS_WORD: u32 = 32;
const STARTS_CLASS: u32 = 64;
const TOUCHES_DIGIT: u32 = 128;
/** A word of up to so many letters does not count beside a digit, since "4ad9" is a hash and no advertisement. */
const LONGEST_BY_CHANCE: usize = 3;

function childAddress(node: i32, letter: u32): usize {
  return NODES + usize(node) * NODE_BYTES + (usize(letter & 31) << 1);
}

function namesAddress(node: i32, match: i32): usize {
  return NODES + usize(node) * NODE_BYTES + NAMES_OFFSET + (usize(match) << 2);
}

export function addWord(vocabulary: i32, match: i32, names: i32): void {
  let node = vocabulary;
  for (let at = SCRATCH; load<u8>(at) != 0; at++) {
    const child = childAddress(node, load<u8>(at) - 0x61);
    if (nodeCount == 4096) unreachable();
    if (load<u16>(child) == 0) store<u16>(child, nodeCount++);
    node = load<u16>(child);
  }
  store<i32>(namesAddress(node, match), load<i32>(namesAddress(node, match)) | names);
}

/** Fills `LETTERS`, and gives where they end. */
function readLetters(start: usize, end: usize, spaceEndsClass: bool): usize {
  let out = LETTERS;
  let marks = STARTS_WORD | STARTS_CLASS;
  let isAfterLowerCase = false;
  let wasLetter = false;
  let wasDigit = false;
  for (let at = start; at < end; at++) {
    const byte: u32 = load<u8>(at);
    const letter = (byte | 0x20) - 0x61;
    if (letter < 26) {
      store<u8>(out++, letter | marks | (isAfterLowerCase && byte < 0x61 ? STARTS_WORD : 0));
      marks = 0;
    } else marks |= spaceEndsClass && isSpace(byte) ? STARTS_WORD | STARTS_CLASS : STARTS_WORD;
    const isDigit = byte - 0x30 < 10;
    if (isDigit ? wasLetter : wasDigit && letter < 26) store<u8>(out - 1, load<u8>(out - 1) | TOUCHES_DIGIT);
    wasLetter = letter < 26;
    wasDigit = isDigit;
    isAfterLowerCase = byte - 0x61 < 26;
  }
  store<u8>(out, STARTS_WORD | STARTS_CLASS);
  return out;
}

/** The names of all the entries that a value has. */
export function namesIn(vocabulary: i32, start: usize, end: usize, spaceEndsClass: bool): i32 {
  const last = readLetters(start, min(end, start + LONGEST_VALUE), spaceEndsClass);
  let names = 0;
  for (let first = LETTERS; first < last; first++) {
    const marks: u32 = load<u8>(first);
    let isState = false;
    let at = first;
    for (let node: i32 = load<u16>(childAddress(vocabulary, marks)); node != 0;) {
      const next: u32 = load<u8>(++at);
      let found = load<i32>(namesAddress(node, Match.stem));
      const isByChance = at - first <= LONGEST_BY_CHANCE && (marks | load<u8>(at - 1)) & TOUCHES_DIGIT;
      if (marks & next & STARTS_WORD && !isByChance) {
        found |= load<i32>(namesAddress(node, Match.word));
        if (marks & STARTS_CLASS) found |= load<i32>(namesAddress(node, Match.first));
      }
      if (next & STARTS_CLASS) {
        names |= found & ~Name.state;
        break;
      }
      if (found & Name.state) isState = true;
      else names |= found;
      node = load<u16>(childAddress(node, next));
    }
    if (isState) while (!(load<u8>(first + 1) & STARTS_CLASS)) first++;
  }
  return names;
}
