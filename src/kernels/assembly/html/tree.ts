// From a page's tokens to a tree of what a reader sees. It closes what pages leave open as browsers do, but moves nothing.
import { KnownAttribute, KnownTag, MOST_ELEMENTS, Name, Progress, Shape } from "../../html-layout";
import { clearAttributes, endOf, giveAttributes, giveSource, has, noteAttribute, startOf } from "./attributes";
import { addBlock, addInline, addText, beginElement, clearStack, discardElement } from "./elements";
import { finishElement, growRun, OpenElement } from "./elements";
import { tagAt } from "./markup";
import { allocate, textEnd, textStart } from "./memory";
import { setAfterSpace, writeText } from "./text";
import { Kind, Token, tokenAt, tokenize } from "./tokenizer";

/** By a tag's kind, the depth of its innermost open element, or 0. Unknown tags share the kinds from 256 on. */
const DEPTHS: usize = memory.data(1024 * 4, 16);
/** An inline element with one of these names is kept, since the host may remove it or replace it. */
const TELLING = Name.furniture | Name.related | Name.about | Name.caption | Name.hidden | Name.formula;
/** As they are loaded from memory, with the first byte lowest: "og:" and "og:title". */
const OPEN_GRAPH: u32 = 0x3a676f;
const OPEN_GRAPH_TITLE: u64 = 0x656c7469743a676f;

// What the host reads once the tree is finished.
export let body: usize = 0;
export let tagCount: i32 = 0;
export let titleStart: i32 = 0;
export let titleEnd: i32 = 0;
export let openGraphTitle: usize = 0;
export let isShared = false;

let stack: usize = 0;
let depth: i32 = 0;
let top: OpenElement = changetype<OpenElement>(0);
let maxNesting: i32 = 0;
/** The shapes of the inline tags that need no element. */
let needless: i32 = 0;
let visibleLength: i32 = 0;
let progress = Progress.unfinished;

function openAt(level: i32): OpenElement {
  return changetype<OpenElement>(stack + usize(level) * ((offsetof<OpenElement>() + 3) & ~3));
}

function depthOf(kind: i32): i32 {
  return load<i32>(DEPTHS + (usize(kind) << 2));
}

function setDepth(kind: i32, level: i32): void {
  store<i32>(DEPTHS + (usize(kind) << 2), level);
}

function kindOf(token: Token): i32 {
  if (token.index != KnownTag.unknown) return tagAt(token.index).kind;
  let hash: u32 = 0;
  for (let at = token.start; at < token.end; at++) hash = 31 * hash + (load<u8>(at) | 0x20);
  return 256 + (hash % 761);
}

/** Whether a link is the mark that leads to its heading. */
function isAnchorMark(open: OpenElement): bool {
  if (open.tag != KnownTag.a || open.length == 0) return false;
  const last = load<u16>(textEnd - (load<u16>(textEnd - 2) == 0x20 ? 4 : 2));
  return open.length == 1 ? last == 0xb6 || last == 0x23 || last == 0xa7 : open.length == 3 && last == 0xdd17;
}

/** The names that show only at an element's end. */
function lateNames(open: OpenElement): i32 {
  // A section's id is often made of its heading, as in "share-a-folder".
  const isIdFromHeading = open.names & Name.heading || (open.names & Name.section && open.startsWithHeading);
  const names = isIdFromHeading || open.tag == KnownTag.dt ? 0 : open.idNames;
  // All the text of a figure that is only a picture is its caption.
  const isPicture =
    open.tag == KnownTag.figure && (open.holds & (Name.image | Name.technical | Name.formula)) == Name.image;
  return names | (isPicture ? Name.caption : 0) | (isAnchorMark(open) ? Name.furniture : 0);
}

function attach(open: OpenElement, parent: OpenElement): void {
  const shape = tagAt(open.tag).shape;
  const isFormulaScript = open.tag == KnownTag.script && open.names & Name.formula && !parent.isUnseen;
  if (open.isUnseen && !isFormulaScript) return discardElement(open);
  open.names |= lateNames(open);
  open.holds |= open.names;
  const isBlock = shape & Shape.block || open.holdsBlocks;
  if (!isBlock && shape & needless && !(open.names & TELLING)) growRun(parent, open.length, open.linked, open.holds);
  else if (!isBlock || parent.isInListing) {
    addInline(parent, finishElement(open));
    setAfterSpace(false);
  } else {
    if (parent.length == 0 && open.length > 0) parent.startsWithHeading = (open.names & Name.heading) != 0;
    const isNeeded =
      open.length > 0 || open.holds & (Name.image | Name.formula) || shape & (Shape.tablePart | Shape.listItem);
    if (!isNeeded) discardElement(open);
    addBlock(parent, isNeeded ? finishElement(open) : null);
    setAfterSpace(true);
  }
}

/** Closes the element at this depth, and all inside it. */
function closeTo(level: i32): void {
  while (depth >= level || top.isEnding) {
    const open = top;
    top = openAt(--depth);
    setDepth(open.kind, open.outer);
    attach(open, top);
  }
}

/** The least depth of an element that a tag of this shape can end. */
function boundary(shape: i32): i32 {
  if (shape & Shape.tablePart) return depthOf(KnownTag.table);
  return shape & Shape.listItem ? max(top.scope, top.list) : top.scope;
}

function end(level: i32): void {
  const open = openAt(level);
  const isInline = !(tagAt(open.tag).shape & (Shape.block | Shape.unseen));
  // Closing an open block for the sake of an inline tag would make that block's own end tag close another.
  if (level < top.block && (isInline || open.tag == KnownTag.form)) open.isEnding = true;
  else closeTo(level);
}

/** Ends the open elements that cannot hold a tag of this kind. */
function endBefore(kind: i32, shape: i32): void {
  if (shape & Shape.block && depthOf(KnownTag.p) > top.scope && !top.isUnseen) closeTo(depthOf(KnownTag.p));
  if (kind == KnownTag.h1 && top.kind == kind) closeTo(depth);
  if (!(shape & Shape.endsItsKind)) return;
  if (depthOf(kind) > boundary(shape)) end(depthOf(kind));
  if (shape & Shape.tablePart && depthOf(KnownTag.td) > boundary(shape)) end(depthOf(KnownTag.td));
}

function openElement(index: i32, kind: i32): void {
  const parent = top;
  const shape = tagAt(index).shape;
  const open = (top = openAt(++depth));
  beginElement(open, index, visibleLength);
  open.kind = kind;
  open.outer = depthOf(kind);
  open.block = shape & Shape.block ? depth : parent.block;
  open.scope = shape & Shape.scope ? depth : parent.scope;
  open.list = shape & Shape.list ? depth : parent.list;
  open.link = index == KnownTag.a && has(KnownAttribute.href) ? depth : parent.link;
  open.isUnseen = parent.isUnseen || (shape & Shape.unseen) != 0;
  open.isInListing = parent.isInListing || (shape & Shape.listing) != 0;
  open.names = tagAt(index).names;
  open.idNames = open.attributeCount = 0;
  if (!parent.isUnseen) giveAttributes(open, (shape & Shape.block) != 0 || index == KnownTag.unknown);
  // In a listing, classes only colour the code.
  if (parent.isInListing) open.names = open.idNames = 0;
  setDepth(kind, depth);
}

function noteOpenGraph(): void {
  const property = startOf(KnownAttribute.property);
  if (!has(KnownAttribute.property) || (load<u32>(property) & 0xffffff) != OPEN_GRAPH) return;
  isShared = true;
  if (endOf(KnownAttribute.property) != property + 8 || load<u64>(property) != OPEN_GRAPH_TITLE) return;
  const meta = openAt(depth + 1);
  beginElement(meta, KnownTag.meta, 0);
  giveAttributes(meta, false);
  openGraphTitle = changetype<usize>(finishElement(meta));
}

function startTag(index: i32, kind: i32, isSelfClosing: bool): void {
  const shape = tagAt(index).shape;
  if (++tagCount > MOST_ELEMENTS) progress = Progress.tooLarge;
  if (index == KnownTag.meta) noteOpenGraph();
  if (!(shape & Shape.ignored)) {
    endBefore(kind, shape);
    openElement(index, kind);
    if (depth > maxNesting) progress = Progress.tooDeep;
    // XHTML writes <script/> and <a/>, which would otherwise take in all that follows.
    if (shape & Shape.empty || isSelfClosing) closeTo(depth);
  }
  clearAttributes();
}

function endTag(index: i32, kind: i32): void {
  const level = depthOf(kind);
  if (level > 0 && level >= boundary(tagAt(index).shape)) end(level);
  else if (index == KnownTag.p || index == KnownTag.br) startTag(index, kind, true);
}

function text(token: Token, hasReferences: bool): void {
  const start = textEnd;
  if (!top.isUnseen) {
    const length = writeText(token.start, token.end, top.isInListing, hasReferences);
    const isLinked = top.link > 0 && !openAt(top.link).isEnding;
    if (textEnd > start) addText(top, start, textEnd);
    growRun(top, length, isLinked ? length : 0, 0);
    visibleLength += length;
  } else if (top.tag == KnownTag.title && titleEnd == 0 && !openAt(depth - 1).isUnseen) {
    if (writeText(token.start, token.end, false, true) > 0) titleEnd = i32((textEnd - textStart) >> 1);
    titleStart = i32((start - textStart) >> 1);
    setAfterSpace(false);
  }
}

/** Unless it `keepsStyles`, a tag that only styles or links its text makes no element. */
export function begin(nesting: i32, keepsStyles: bool): void {
  maxNesting = nesting;
  needless = keepsStyles ? Shape.span : Shape.span | Shape.style;
  stack = allocate((usize(nesting + 3) * (offsetof<OpenElement>() + 3)) & ~3);
  top = openAt((depth = 0));
  memory.fill(stack, 0, offsetof<OpenElement>());
  memory.fill(DEPTHS, 0, 1024 * 4);
  clearStack();
  clearAttributes();
  beginElement(top, KnownTag.run, 0);
  setAfterSpace(true);
  visibleLength = tagCount = titleStart = titleEnd = 0;
  openGraphTitle = 0;
  isShared = false;
  progress = Progress.unfinished;
}

/** Takes one batch of tokens, so that the host can look at its clock between two. */
export function build(): Progress {
  const count = tokenize();
  for (let place = 0; place < count && progress == Progress.unfinished; place++) {
    const token = tokenAt(place);
    const kind = token.kind;
    if (kind == Kind.attribute) noteAttribute(token.index, token.start, token.end);
    else if (kind == Kind.text) text(token, true);
    else if (kind == Kind.endTag) endTag(token.index, kindOf(token));
    else if (kind != Kind.rawText) startTag(token.index, kindOf(token), kind == Kind.selfClosingTag);
    else if (top.tag == KnownTag.xmp) text(token, false);
    else if (top.names & Name.formula) giveSource(top, token.start, token.end);
  }
  if (count > 0) return progress;
  closeTo(1);
  body = changetype<usize>(finishElement(top));
  return Progress.finished;
}
