// Gathers the children of the open elements, and writes each element when it ends. An element's children are either all
// blocks or all inline, so the inline content between two blocks becomes a block of its own, which is called a run.
import { KnownTag } from "../../html-layout";
import { allocate, stackStart, textStart } from "./memory";

/** Its fields are in the order of `Field`. */
@unmanaged
export class Element {
  tag: i32;
  children: usize;
  childCount: i32;
  holdsBlocks: i32;
  attributes: usize;
  attributeCount: i32;
  start: i32;
  length: i32;
  linked: i32;
  names: i32;
  holds: i32;
}

/** An element whose end has not come yet. */
@unmanaged
export class OpenElement extends Element {
  /** Where its children start on the stack, and where those of its current run do. */
  firstChild: usize;
  firstOfRun: usize;
  runLength: i32;
  runLinked: i32;
  runHolds: i32;
  /** The names by its id. */
  idNames: i32;
  startsWithHeading: bool;
  kind: i32;
  /** The depths of the innermost such elements, this one included, or 0. */
  block: i32;
  scope: i32;
  list: i32;
  link: i32;
  /** The depth of the next open element of its kind, or 0. */
  outer: i32;
  /** Its end tag has come too early, inside a block. It ends with that block. */
  isEnding: bool;
  isUnseen: bool;
  isInListing: bool;
}

const CHILD_BYTES: usize = 8;
const ELEMENT: i32 = -1;

/** The end of the stack that has the children of all open elements. */
let stackEnd: usize = 0;

export function clearStack(): void {
  stackEnd = stackStart;
}

function push(first: i32, second: i32): void {
  store<i32>(stackEnd, first);
  store<i32>(stackEnd, second, 4);
  stackEnd += CHILD_BYTES;
}

/** Moves the top of the stack into an element, with texts that touch as one. */
function takeChildren(element: Element, from: usize): void {
  let out = (element.children = allocate(stackEnd - from));
  for (let at = from; at < stackEnd; at += CHILD_BYTES) {
    const isJoined = at > from && load<i32>(out - 8) != ELEMENT && load<i32>(out - 4) == load<i32>(at);
    if (isJoined) store<i32>(out - 4, load<i32>(at, 4));
    else {
      store<u64>(out, load<u64>(at));
      out += CHILD_BYTES;
    }
  }
  element.childCount = i32((out - element.children) / CHILD_BYTES);
  stackEnd = from;
}

function beginRun(open: OpenElement): void {
  open.firstOfRun = stackEnd;
  open.runLength = open.runLinked = open.runHolds = 0;
}

function endRun(open: OpenElement): void {
  if (open.runLength == 0 && open.runHolds == 0) {
    stackEnd = open.firstOfRun;
    return;
  }
  const run = changetype<Element>(allocate(offsetof<Element>()));
  run.tag = KnownTag.run;
  run.holdsBlocks = run.attributeCount = run.names = 0;
  run.start = open.start + open.length - open.runLength;
  run.length = open.runLength;
  run.linked = open.runLinked;
  run.holds = open.runHolds;
  takeChildren(run, open.firstOfRun);
  push(ELEMENT, changetype<i32>(run));
}

export function beginElement(open: OpenElement, tag: i32, start: i32): void {
  open.tag = tag;
  open.start = start;
  open.holdsBlocks = open.length = open.linked = open.holds = 0;
  open.isEnding = open.startsWithHeading = false;
  open.firstChild = stackEnd;
  beginRun(open);
}

/** Counts inline content that is on the stack already. */
export function growRun(open: OpenElement, length: i32, linked: i32, holds: i32): void {
  open.length += length;
  open.linked += linked;
  open.holds |= holds;
  open.runLength += length;
  open.runLinked += linked;
  open.runHolds |= holds;
}

/** Adds the text between two addresses. */
export function addText(open: OpenElement, start: usize, end: usize): void {
  const first = i32((start - textStart) >> 1);
  const last = i32((end - textStart) >> 1);
  const goesOn = stackEnd > open.firstOfRun && load<i32>(stackEnd - 8) != ELEMENT && load<i32>(stackEnd - 4) == first;
  if (goesOn) store<i32>(stackEnd - 4, last);
  else push(first, last);
}

export function discardElement(open: OpenElement): void {
  stackEnd = open.firstChild;
}

export function finishElement(open: OpenElement): Element {
  if (open.holdsBlocks) endRun(open);
  takeChildren(open, open.firstChild);
  const element = allocate(offsetof<Element>());
  v128.store(element, v128.load(changetype<usize>(open)));
  v128.store(element, v128.load(changetype<usize>(open), 16), 16);
  v128.store(element, v128.load(changetype<usize>(open), 28), 28);
  return changetype<Element>(element);
}

export function addInline(parent: OpenElement, child: Element): void {
  push(ELEMENT, changetype<i32>(child));
  growRun(parent, child.length, child.linked, child.holds);
}

/** Without a child, it only ends the run, as an empty block does. */
export function addBlock(parent: OpenElement, child: Element | null): void {
  endRun(parent);
  parent.holdsBlocks = 1;
  if (child) {
    push(ELEMENT, changetype<i32>(child));
    parent.length += child.length;
    parent.linked += child.linked;
    parent.holds |= child.holds;
  }
  beginRun(parent);
}
