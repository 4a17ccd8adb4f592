import type { Tag } from "./tags.js";

/** The rarer of the attributes that are read. All elements have the same keys, which keeps looking one up fast. */
export const NO_ATTRIBUTES = {
  alt: undefined,
  alttext: undefined,
  close: undefined,
  colspan: undefined,
  content: undefined,
  display: undefined,
  encoding: undefined,
  hidden: undefined,
  itemprop: undefined,
  open: undefined,
  property: undefined,
  role: undefined,
  rowspan: undefined,
  src: undefined,
  start: undefined,
  style: undefined,
  type: undefined,
};

export type Attributes = Record<keyof typeof NO_ATTRIBUTES, string | undefined>;

export type Node = Element | string;

const NO_CHILDREN: Node[] = [];

/** Its children are either all blocks, or all inline content. */
export class Element {
  tag: Tag;
  /** Most elements have no other attribute than these three, and then need no object for the others. */
  classes: string | undefined;
  id: string | undefined;
  href: string | undefined;
  attributes: Attributes = NO_ATTRIBUTES;
  children = NO_CHILDREN;
  holdsBlocks = false;
  /** How many visible characters it holds, and how many of those are in links. */
  length = 0;
  linked = 0;
  /** How much of it reads as content, in characters. `weigh` finds it. */
  prose = 0;
  /** What the page calls it, and what it calls it or anything inside it, as bits of `Name`. */
  names = 0;
  holds = 0;

  constructor(tag: Tag) {
    this.tag = tag;
  }

  /** An inline element that wraps blocks counts too, as old pages do that with `font`. */
  get isBlock(): boolean {
    return this.holdsBlocks || this.tag.isBlock;
  }

  /** The blocks directly in it. */
  get blocks(): readonly Element[] {
    return this.holdsBlocks ? (this.children as Element[]) : NO_BLOCKS;
  }
}

const NO_BLOCKS: readonly Element[] = [];

export function elementsIn({ children }: Element): Element[] {
  return children.filter((child) => typeof child !== "string");
}

/** The first element that passes the test, be it this one or one inside it. */
export function find(element: Element, test: (inner: Element) => boolean): Element | undefined {
  if (test(element)) return element;
  for (const child of element.children) {
    const found = typeof child === "string" ? undefined : find(child, test);
    if (found) return found;
  }
  return undefined;
}

/** The text as the page has it, with a line feed for each break and after each block. */
export function rawText(element: Element): string {
  if (element.tag.name === "br") return "\n";
  let [text, last] = ["", ""];
  for (const child of element.children) {
    const own = typeof child === "string" ? child : rawText(child);
    text += own;
    last = own || last;
  }
  return element.tag.isBlock && text !== "" && !last.endsWith("\n") ? `${text}\n` : text;
}

const SPACES = / [\t\n\f\r \xa0]+|[\t\n\f\r\xa0][\t\n\f\r \xa0]*/g;

/** With one space for each run of white space. */
export function collapsed(text: string): string {
  return text.replace(SPACES, " ");
}

export function lineOf(element: Element): string {
  return collapsed(rawText(element)).trim();
}

/** The blocks with text that hold no other block, in order. */
export function paragraphsOf(element: Element, found: Element[] = []): Element[] {
  if (element.length === 0) return found;
  if (element.holdsBlocks) for (const child of element.blocks) paragraphsOf(child, found);
  else found.push(element);
  return found;
}

/**
 * Removes the unwanted elements, outside listings, and brings the measures up to date. It looks only into elements that
 * `mayHoldAny`, which by default are those with blocks.
 */
export function prune(
  element: Element,
  isUnwanted: (inner: Element, parent: Element) => boolean,
  mayHoldAny = (inner: Element): boolean => inner.holdsBlocks,
): void {
  if (element.tag.name === "pre" || !mayHoldAny(element)) return;
  const { children } = element;
  let kept = 0;
  let holds = element.names;
  for (const child of children) {
    if (typeof child === "string") {
      children[kept++] = child;
      continue;
    }
    const { length, linked, prose } = child;
    const stays = !isUnwanted(child, element);
    if (stays) prune(child, isUnwanted, mayHoldAny);
    if (stays) holds |= child.holds;
    element.length -= stays ? length - child.length : length;
    element.linked -= stays ? linked - child.linked : linked;
    element.prose -= stays ? prose - child.prose : prose;
    if (stays) children[kept++] = child;
    // What went may have stood between two words.
    else if (!element.holdsBlocks) children[kept++] = " ";
  }
  element.holds = holds;
  if (kept < children.length) children.length = kept;
}
