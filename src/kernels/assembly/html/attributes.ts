// The attributes of the next start tag, and the names that they give its element.
import { KnownAttribute, Name } from "../../html-layout";
import { OpenElement } from "./elements";
import { vocabularyOf } from "./markup";
import { allocate } from "./memory";
import { contains } from "./search";
import { namesIn } from "./vocabulary";

const ATTRIBUTE_BYTES: usize = 12;
/** By the attribute's index, where its value starts and ends. */
const VALUES: usize = memory.data(32 * 8, 8);
/** A bit for each index. */
let present: u32 = 0;

export function clearAttributes(): void {
  present = 0;
}

/** Of a repeated attribute, the first counts. */
export function noteAttribute(index: i32, start: usize, end: usize): void {
  if (has(index)) return;
  present |= 1 << index;
  store<usize>(VALUES + (usize(index) << 3), start);
  store<usize>(VALUES + (usize(index) << 3), end, 4);
}

export function has(index: i32): bool {
  return (present & (1 << index)) != 0;
}

export function startOf(index: i32): usize {
  return load<usize>(VALUES + (usize(index) << 3));
}

export function endOf(index: i32): usize {
  return load<usize>(VALUES + (usize(index) << 3), 4);
}

function writeAttribute(index: i32, start: usize, end: usize): void {
  const attribute = allocate(ATTRIBUTE_BYTES);
  store<i32>(attribute, index);
  store<usize>(attribute, start, 4);
  store<usize>(attribute, end, 8);
}

/** Gives an element the attributes. An id is made a name only for a block, whose id may say what it is for. */
export function giveAttributes(open: OpenElement, isBlock: bool): void {
  open.attributes = allocate(0);
  open.attributeCount = popcnt(present);
  for (let left = present; left != 0; left &= left - 1) {
    const index = i32(ctz(left));
    const start = startOf(index);
    const end = endOf(index);
    const vocabulary = vocabularyOf(index);
    writeAttribute(index, start, end);
    if (index == KnownAttribute.id) open.idNames = isBlock ? namesIn(vocabulary, start, end, true) : 0;
    else if (vocabulary != 0) open.names |= namesIn(vocabulary, start, end, index != KnownAttribute.style);
    else if (index == KnownAttribute.href && end > start && !contains(start, end, 0x23)) open.names |= Name.link;
    // The value "until-found" marks a part that a search of the page opens.
    else if (index == KnownAttribute.hidden && (end == start || load<u8>(start) != 0x75)) open.names |= Name.hidden;
  }
}

/** Adds a script's content to its attributes, which are the last thing that was allocated. */
export function giveSource(open: OpenElement, start: usize, end: usize): void {
  writeAttribute(KnownAttribute.source, start, end);
  open.attributeCount++;
}
