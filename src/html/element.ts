import { Field } from "../kernels/html-layout.js";
import { decodeAttribute, type ParsedPage } from "../kernels/html.js";
import { TAGS, type Tag } from "./tags.js";

/** The attributes that are read. The first ones are in the order of `KnownAttribute`. */
export const ATTRIBUTES = [
  ...(["#source", "hidden", "href", "id", "property", "style"] as const),
  ...(["alt", "alttext", "class", "close", "colspan", "content", "display", "encoding", "itemprop", "open"] as const),
  ...(["role", "rowspan", "src", "start", "type"] as const),
];

const LONGEST_CLASSES = 500;

export type Node = Element | string;

/**
 * Its children are either all blocks, or all inline content. They are read from the parser's memory when they are first
 * asked for, which for most of a page's clutter is never.
 */
export class Element {
  readonly tag: Tag;
  holdsBlocks = false;
  /** Where it starts and ends among the page's visible characters. */
  start = 0;
  end = 0;
  /** How many visible characters it holds, and how many of those are in links. */
  length = 0;
  linked = 0;
  /** How much of it reads as content, in characters. `weigh` finds it. */
  prose = 0;
  /** What the page calls it, and what it calls it or anything inside it, as bits of `Name`. */
  names = 0;
  holds = 0;
  #children: Node[] | undefined;
  #classes: string | undefined;
  #page: ParsedPage | undefined;
  /** Its first field, as an index into the page's numbers. */
  #at = 0;

  constructor(tag: Tag, children?: Node[]) {
    this.tag = tag;
    this.#children = children;
  }

  /** The element that the parser has left at this address. */
  static read(page: ParsedPage, address: number): Element {
    const { numbers } = page;
    const at = address >>> 2;
    const element = new Element(TAGS[numbers[at + Field.tag] as number] as Tag);
    element.#page = page;
    element.#at = at;
    element.holdsBlocks = numbers[at + Field.holdsBlocks] !== 0;
    element.start = numbers[at + Field.start] as number;
    element.length = numbers[at + Field.length] as number;
    element.end = element.start + element.length;
    element.linked = numbers[at + Field.linked] as number;
    element.names = numbers[at + Field.names] as number;
    element.holds = numbers[at + Field.holds] as number;
    return element;
  }

  get children(): Node[] {
    return (this.#children ??= this.#readChildren(this.#page as ParsedPage));
  }

  /** The start of its attribute `class`, or the empty string. */
  get classes(): string {
    return (this.#classes ??= this.attribute("class")?.slice(0, LONGEST_CLASSES).trim() ?? "");
  }

  attribute(name: (typeof ATTRIBUTES)[number]): string | undefined {
    if (!this.#page) return undefined;
    const { numbers, bytes } = this.#page;
    const index = ATTRIBUTES.indexOf(name) + 1;
    let at = (numbers[this.#at + Field.attributes] as number) >>> 2;
    for (let left = numbers[this.#at + Field.attributeCount] as number; left > 0; left--, at += 3) {
      if (numbers[at] !== index) continue;
      const [start, end] = [(numbers[at + 1] as number) >>> 0, (numbers[at + 2] as number) >>> 0];
      const value = bytes.toString("utf8", start, end).replaceAll("\0", "");
      return name === "#source" ? value : decodeAttribute(value);
    }
    return undefined;
  }

  #readChildren(page: ParsedPage): Node[] {
    const { numbers, text } = page;
    const children: Node[] = [];
    let at = (numbers[this.#at + Field.children] as number) >>> 2;
    for (let left = numbers[this.#at + Field.childCount] as number; left > 0; left--, at += 2) {
      const first = numbers[at] as number;
      const second = numbers[at + 1] as number;
      children.push(first < 0 ? Element.read(page, second) : text.slice(first, second));
    }
    return children;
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
  const parts: string[] = [];
  const add = ({ tag, children }: Element): void => {
    const before = parts.length;
    for (const child of children) {
      if (typeof child === "string") parts.push(child);
      else add(child);
    }
    if (tag.name === "br" || (tag.isBlock && parts.length > before && !parts.at(-1)?.endsWith("\n"))) parts.push("\n");
  };
  add(element);
  return parts.join("");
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
