// From a page's tokens to a tree of what a reader sees. It closes what pages leave open as browsers do, but moves
// nothing. No script runs, and nothing is fetched.
import { HtmlTokenizer, type TokenHandler } from "../kernels/html.js";
import { Element, NO_ATTRIBUTES, type AttributeName, type Attributes, type Node } from "./element.js";
import { formulaIn, isRenderedFormula, isTexScript } from "./formulas.js";
import { MOST_ELEMENTS, PageError } from "./limits.js";
import { anyOf, FORMULA, newTag, RUN, TAGS, type Tag } from "./tags.js";

export interface Page {
  readonly body: Element;
  /** From `title`, or else from Open Graph's. */
  readonly title: string | undefined;
  /** What it tells Open Graph that it is, such as "article". Pages that are not made for sharing tell nothing. */
  readonly kind: string | undefined;
  readonly hasTags: boolean;
}

const tokenizer = new HtmlTokenizer(TAGS, Object.keys(NO_ATTRIBUTES) as AttributeName[]);

/** These make no element, since pages repeat them, forget them and put content outside them. */
const isFrame = anyOf("html head body");
/** A tag inside one of these cannot close an element outside it, unless it is a table's own. */
const isScope = anyOf("table td th caption template");
const isTablePart = anyOf("table tbody thead tfoot tr td th caption");
const isList = anyOf("ul ol dl menu dir");
const isListing = anyOf("pre listing xmp");

const [P, TABLE, SVG] = ["p", "table", "svg"].map(tagNamed) as [Tag, Tag, Tag];

function tagNamed(name: string): Tag {
  return TAGS.find((tag) => tag.name === name) ?? newTag(name);
}

/** For a start tag, the open elements that it ends. Every block also ends a paragraph. */
const ENDS: readonly (readonly Tag[] | undefined)[] = TAGS.map(({ name }) => {
  const groups = ["li", "dd dt", "td th", "tbody thead tfoot", "a", "button", "rb rt rp", "tr", "select"];
  const own = groups.map((group) => group.split(" ")).find((group) => group.includes(name));
  const inside = name === "tr" ? "td th caption" : own?.includes("tbody") ? "tr td th caption" : undefined;
  return own && [...own, ...(inside?.split(" ") ?? [])].map(tagNamed);
});

/** An element whose end has not come yet. */
class Open {
  readonly element: Element;
  /** The inline content since its last block. */
  run: Node[] = [];
  runLength = 0;
  runLinked = 0;
  /** Its end tag has come too early, inside a block. It ends with that block. */
  isEnding = false;
  /** The depths of the innermost such elements, this one included, or 0. */
  block = 0;
  scope = 0;
  list = 0;
  link = 0;
  /** The depth of the next open element of the same tag, or 0. */
  outer = 0;
  isUnseen = false;
  isInListing = false;

  constructor(element: Element) {
    this.element = element;
  }

  add(node: Node, length: number, linked: number): void {
    this.element.length += length;
    this.element.linked += linked;
    if (typeof node !== "string" && node.isBlock && !this.isInListing) {
      this.#endRun();
      this.element.holdsBlocks = true;
      this.element.children.push(node);
    } else {
      this.run.push(node);
      this.runLength += length;
      this.runLinked += linked;
    }
  }

  finish(): Element {
    if (this.element.holdsBlocks) this.#endRun();
    else this.element.children = this.run;
    return this.element;
  }

  #endRun(): void {
    if (this.runLength > 0 || this.run.some((node) => typeof node !== "string")) {
      const run = new Element(RUN);
      [run.children, run.length, run.linked] = [this.run, this.runLength, this.runLinked];
      this.element.children.push(run);
      [this.run, this.runLength, this.runLinked] = [[], 0, 0];
    } else if (this.run.length > 0) this.run = [];
  }
}

class TreeBuilder implements TokenHandler<Tag, AttributeName> {
  readonly pause: () => void;
  readonly #html: Buffer;
  readonly #maxNesting: number;
  #top = new Open(new Element(tagNamed("div")));
  readonly #stack = [this.#top];
  /** By a tag's index, the depth of its innermost open element, or 0. */
  readonly #depths = TAGS.map(() => 0);
  readonly #otherTags = new Map<string, Tag>();
  #attributes: Attributes | undefined;
  #elements = 0;
  #hasTags = false;
  #title: string | undefined;
  readonly #openGraph = new Map<string, string>();

  constructor(html: Buffer, maxNesting: number, checkTime: () => void) {
    [this.#html, this.#maxNesting, this.pause] = [html, maxNesting, checkTime];
  }

  text(text: string, length: number): void {
    const top = this.#top;
    if (top.isUnseen) {
      if (top.element.tag.name === "title" && this.#depths[SVG.index] === 0) this.#title ??= text;
    } else if (length > 0) top.add(text, length, this.#isInLink() ? length : 0);
    else if (top.isInListing) top.add(text, 0, 0);
    else if (top.run.length > 0 || !top.element.isBlock) top.add(" ", 0, 0);
  }

  rawText(start: number, end: number): void {
    const { element } = this.#top;
    if (!isTexScript(element) && element.tag.name !== "xmp") return;
    const text = this.#html.toString("utf8", start, end).replace(/\r\n?/g, "\n").replaceAll("\0", "");
    this.#top.add(text, text.length, 0);
  }

  attribute(name: AttributeName, value: string): void {
    (this.#attributes ??= { ...NO_ATTRIBUTES })[name] ??= value;
  }

  startTag(given: Tag | string, isSelfClosing: boolean): void {
    const [tag, attributes] = [this.#tagOf(given), this.#attributes];
    this.#attributes = undefined;
    this.#hasTags = true;
    if (isFrame(tag)) return;
    if (++this.#elements > MOST_ELEMENTS)
      throw new PageError("too_large", "it has more than the limit of 5 million elements. Split or remove it.");
    this.#endBefore(tag);
    if (tag.name === "meta") {
      if (attributes?.property?.startsWith("og:")) this.#openGraph.set(attributes.property, attributes.content ?? "");
    } else if (tag.isVoid) {
      if (tag.isBlock || tag.name === "br" || tag.name === "img" || tag.name === "input")
        this.#attach(new Element(tag, attributes));
    } else {
      this.#open(new Element(tag, attributes));
      // XHTML writes <script/> and <a/>, which would otherwise take in all that follows.
      if (isSelfClosing) this.#closeTo(this.#stack.length - 1);
    }
  }

  endTag(given: Tag | string): void {
    const tag = this.#tagOf(given);
    const top = this.#top;
    const depth = tag.level > 0 && this.#stack[top.block]?.element.tag.level ? top.block : this.#depthOf(tag);
    if (depth > 0 && depth >= this.#boundary(tag)) this.#end(depth);
    else if (tag === P || tag.name === "br") this.startTag(tag, true);
  }

  finish(): Page {
    this.#closeTo(1);
    const title = this.#title?.trim() ? this.#title : this.#openGraph.get("og:title");
    const kind = this.#openGraph.size > 0 ? (this.#openGraph.get("og:type") ?? "website") : undefined;
    return { body: this.#top.finish(), title, kind, hasTags: this.#hasTags };
  }

  #tagOf(given: Tag | string): Tag {
    if (typeof given !== "string") return given;
    let tag = this.#otherTags.get(given);
    if (!tag) this.#otherTags.set(given, (tag = newTag(given, this.#depths.push(0) - 1)));
    return tag;
  }

  #depthOf(tag: Tag): number {
    return this.#depths[tag.index] ?? 0;
  }

  #isInLink(): boolean {
    const { link } = this.#top;
    return link > 0 && this.#stack[link]?.isEnding === false;
  }

  /** The least depth of an element that this tag can end. */
  #boundary(tag: Tag): number {
    if (isTablePart(tag)) return this.#depthOf(TABLE);
    const { scope, list } = this.#top;
    return tag.name === "li" || tag.name === "dd" || tag.name === "dt" ? Math.max(scope, list) : scope;
  }

  #endBefore(tag: Tag): void {
    if (tag.isBlock) {
      if (this.#depthOf(P) > this.#top.scope && !this.#top.isUnseen) this.#closeTo(this.#depthOf(P));
      if (tag.level > 0 && this.#top.element.tag.level > 0) this.#closeTo(this.#stack.length - 1);
    }
    const ended = ENDS[tag.index];
    if (ended)
      for (const other of ended) if (this.#depthOf(other) > this.#boundary(other)) this.#end(this.#depthOf(other));
  }

  #end(depth: number): void {
    const open = this.#stack[depth] as Open;
    const { tag } = open.element;
    // Closing an open block for the sake of an inline tag would make that block's own end tag close another.
    const waits = depth < this.#top.block && (tag.name === "form" || (!tag.isBlock && !tag.isUnseen));
    if (waits) open.isEnding = true;
    else this.#closeTo(depth);
  }

  #open(element: Element): void {
    const [parent, open, depth, { tag }] = [this.#top, new Open(element), this.#stack.length, element];
    if (depth > this.#maxNesting) {
      const clause = `it nests deeper than the limit of ${this.#maxNesting}. Remove it, or raise --max-nesting.`;
      throw new PageError("too_deep", clause);
    }
    open.block = tag.isBlock ? depth : parent.block;
    open.scope = isScope(tag) ? depth : parent.scope;
    open.list = isList(tag) ? depth : parent.list;
    open.link = tag.name === "a" && element.attributes.href !== undefined ? depth : parent.link;
    open.outer = this.#depthOf(tag);
    open.isUnseen = parent.isUnseen || tag.isUnseen;
    open.isInListing = parent.isInListing || isListing(tag);
    this.#depths[tag.index] = depth;
    this.#stack.push((this.#top = open));
  }

  /** Closes the element at this depth, and all inside it. */
  #closeTo(depth: number): void {
    while (this.#stack.length > depth || this.#top.isEnding) {
      const open = this.#stack.pop() as Open;
      this.#top = this.#stack[this.#stack.length - 1] as Open;
      this.#depths[open.element.tag.index] = open.outer;
      this.#attach(open.finish());
    }
  }

  #attach(given: Element): void {
    const parent = this.#top;
    if (parent.isUnseen) return;
    const element = formulaIn(given) ?? given;
    if (element.tag.isUnseen) return;
    if (element.tag === FORMULA && given.tag.name === "script") this.#removeRenderedFormula();
    parent.add(element, element.length, element.linked);
  }

  /** A page that was saved after MathJax ran has each formula's rendering before its script. */
  #removeRenderedFormula(): void {
    const parent = this.#top;
    const isLeftover = (node: Node | undefined): boolean =>
      node !== undefined && typeof node !== "string" && isRenderedFormula(node);
    for (const nodes of [parent.run, parent.element.children]) {
      while (isLeftover(nodes.at(-1)) || (nodes.at(-1) === " " && isLeftover(nodes.at(-2)))) {
        const node = nodes.pop();
        const length = typeof node === "object" ? node.length : 0;
        parent.element.length -= length;
        if (nodes === parent.run) parent.runLength -= length;
      }
      if (parent.runLength > 0) return;
    }
  }
}

/** The page must be valid UTF-8. */
export function parsePage(html: Buffer, maxNesting: number, checkTime: () => void): Page {
  const head = html.toString("latin1", 0, 1001);
  if (head.startsWith("%PDF-") || /^[^<\0]*\0/.test(head))
    throw new PageError("not_html", "it is not HTML, whatever its name says.");
  const builder = new TreeBuilder(html, maxNesting, checkTime);
  tokenizer.run(html, builder);
  return builder.finish();
}
