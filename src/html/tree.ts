// From a page's tokens to a tree of what a reader sees. It closes what pages leave open as browsers do, but moves
// nothing. No script runs, and nothing is fetched.
import { HtmlTokenizer, type TokenHandler } from "../kernels/html.js";
import { Element, NO_ATTRIBUTES, type Attributes } from "./element.js";
import { formulaIn, isTexScript } from "./formulas.js";
import { MOST_ELEMENTS, PageError } from "./limits.js";
import { namesOf } from "./names.js";
import { Children, OpenElement } from "./open-element.js";
import { anyOf, newTag, TAGS, type Tag } from "./tags.js";

export interface Page {
  readonly body: Element;
  /** From `title`, or else from Open Graph's. */
  readonly title: string | undefined;
  /** It has Open Graph's tags, and so is made for sharing, as the pages of news sites and blogs are. */
  readonly isShared: boolean;
  readonly hasTags: boolean;
}

type AttributeName = "class" | "id" | "href" | keyof Attributes;

const tokenizer = new HtmlTokenizer(TAGS, ["class", "id", "href", ...Object.keys(NO_ATTRIBUTES)] as AttributeName[]);

/** These make no element, since pages repeat them, forget them and put content outside them. */
const isFrame = anyOf("html head body");
/** A tag inside one of these cannot close an element outside it, unless it is a table's own. */
const isScope = anyOf("table td th caption template");
const isTablePart = anyOf("table tbody thead tfoot tr td th caption");
const isList = anyOf("ul ol dl menu dir");
const isListItem = anyOf("li dt dd");
/** Of the tags that have no content, these leave a trace in the text. */
const isShown = anyOf("br hr img");
/** These mean nothing, unless their attributes do. */
const isSpan = anyOf("span font");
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

class TreeBuilder implements TokenHandler<Tag, AttributeName> {
  readonly pause: () => void;
  readonly #html: Buffer;
  readonly #maxNesting: number;
  readonly #children = new Children();
  #top = new OpenElement(this.#children);
  /** By depth. Those past `#depth` have ended, and wait to be used again. */
  readonly #stack = [this.#top];
  #depth = 0;
  /** By a tag's index, the depth of its innermost open element, or 0. */
  readonly #depths = TAGS.map(() => 0);
  readonly #otherTags = new Map<string, Tag>();
  /** It gathers the attributes that come before the next start tag. */
  #next = new Element(P);
  #elements = 0;
  #title: string | undefined;
  readonly #openGraph = new Map<string, string>();

  constructor(html: Buffer, maxNesting: number, checkTime: () => void) {
    [this.#html, this.#maxNesting, this.pause] = [html, maxNesting, checkTime];
    this.#top.begin(new Element(tagNamed("div")));
  }

  text(text: string, length: number): void {
    const top = this.#top;
    if (top.isUnseen) {
      if (top.element.tag.name === "title" && this.#depthOf(SVG) === 0) this.#title ??= text;
    } else if (length > 0) top.addText(text, length, this.#isInLink() ? length : 0);
    else if (top.isInListing) top.addText(text, 0, 0);
    else if (top.hasRun || !top.element.isBlock) top.addText(" ", 0, 0);
  }

  rawText(start: number, end: number): void {
    const { element } = this.#top;
    if (!isTexScript(element) && element.tag.name !== "xmp") return;
    const text = this.#html.toString("utf8", start, end).replace(/\r\n?/g, "\n").replaceAll("\0", "");
    this.#top.addText(text, text.length, 0);
  }

  attribute(name: AttributeName, value: string): void {
    const element = this.#next;
    if (name === "class") element.classes ??= value;
    else if (name === "href") element.href ??= value;
    else if (name === "id") element.id ??= value;
    else {
      if (element.attributes === NO_ATTRIBUTES) element.attributes = { ...NO_ATTRIBUTES };
      element.attributes[name] ??= value;
    }
  }

  startTag(given: Tag | string, isSelfClosing: boolean): void {
    const element = this.#next;
    const tag = (element.tag = this.#tagOf(given));
    this.#next = new Element(P);
    if (++this.#elements > MOST_ELEMENTS)
      throw new PageError("too_large", "it has more than the limit of 5 million elements. Split or remove it.");
    if (tag.name === "meta") this.#noteOpenGraph(element.attributes);
    if (isFrame(tag) || (tag.isVoid && !isShown(tag))) return;
    this.#endBefore(tag);
    this.#open(element);
    // XHTML writes <script/> and <a/>, which would otherwise take in all that follows.
    if (tag.isVoid || isSelfClosing) this.#closeTo(this.#depth);
  }

  endTag(given: Tag | string): void {
    const tag = this.#tagOf(given);
    const { block } = this.#top;
    const depth = tag.level > 0 && this.#at(block).element.tag.level > 0 ? block : this.#depthOf(tag);
    if (depth > 0 && depth >= this.#boundary(tag)) this.#end(depth);
    else if (tag === P || tag.name === "br") this.startTag(tag, true);
  }

  finish(): Page {
    this.#closeTo(1);
    const title = this.#title?.trim() ? this.#title : this.#openGraph.get("og:title");
    const isShared = this.#openGraph.size > 0;
    return { body: this.#top.finish(), title, isShared, hasTags: this.#elements > 0 };
  }

  #noteOpenGraph({ property, content = "" }: Attributes): void {
    if (property?.startsWith("og:")) this.#openGraph.set(property, content);
  }

  #tagOf(given: Tag | string): Tag {
    if (typeof given !== "string") return given;
    let tag = this.#otherTags.get(given);
    if (!tag) this.#otherTags.set(given, (tag = newTag(given, this.#depths.push(0) - 1)));
    return tag;
  }

  #at(depth: number): OpenElement {
    return this.#stack[depth] as OpenElement;
  }

  #depthOf(tag: Tag): number {
    return this.#depths[tag.index] ?? 0;
  }

  #isInLink(): boolean {
    const { link } = this.#top;
    return link > 0 && !this.#at(link).isEnding;
  }

  /** The least depth of an element that this tag can end. */
  #boundary(tag: Tag): number {
    if (isTablePart(tag)) return this.#depthOf(TABLE);
    const { scope, list } = this.#top;
    return isListItem(tag) ? Math.max(scope, list) : scope;
  }

  #endBefore(tag: Tag): void {
    if (tag.isBlock) {
      if (this.#depthOf(P) > this.#top.scope && !this.#top.isUnseen) this.#closeTo(this.#depthOf(P));
      if (tag.level > 0 && this.#top.element.tag.level > 0) this.#closeTo(this.#depth);
    }
    const ended = ENDS[tag.index];
    if (!ended) return;
    for (const other of ended) if (this.#depthOf(other) > this.#boundary(other)) this.#end(this.#depthOf(other));
  }

  #end(depth: number): void {
    const open = this.#at(depth);
    const { tag } = open.element;
    // Closing an open block for the sake of an inline tag would make that block's own end tag close another.
    const waits = depth < this.#top.block && (tag.name === "form" || (!tag.isBlock && !tag.isUnseen));
    if (waits) open.isEnding = true;
    else this.#closeTo(depth);
  }

  #open(element: Element): void {
    const { tag } = element;
    const parent = this.#top;
    const depth = ++this.#depth;
    if (depth > this.#maxNesting) {
      const clause = `it nests deeper than the limit of ${this.#maxNesting}. Remove it, or raise --max-nesting.`;
      throw new PageError("too_deep", clause);
    }
    const open = (this.#top = this.#stack[depth] ??= new OpenElement(this.#children));
    open.begin(element);
    open.block = tag.isBlock ? depth : parent.block;
    open.scope = isScope(tag) ? depth : parent.scope;
    open.list = isList(tag) ? depth : parent.list;
    open.link = tag.name === "a" && element.href !== undefined ? depth : parent.link;
    open.outer = this.#depthOf(tag);
    open.isUnseen = parent.isUnseen || tag.isUnseen;
    open.isInListing = parent.isInListing || isListing(tag);
    this.#depths[tag.index] = depth;
  }

  /** Closes the element at this depth, and all inside it. */
  #closeTo(depth: number): void {
    while (this.#depth >= depth || this.#top.isEnding) {
      const open = this.#top;
      this.#top = this.#at(--this.#depth);
      this.#depths[open.element.tag.index] = open.outer;
      this.#attach(open, this.#top);
    }
  }

  #attach(open: OpenElement, parent: OpenElement): void {
    const { element } = open;
    const { tag } = element;
    if (parent.isUnseen) return void open.finish();
    const isMereWrapper = isSpan(tag) && !element.holdsBlocks;
    if (!isMereWrapper) open.finish();
    // In a listing, classes only colour the code.
    element.names = parent.isInListing ? 0 : namesOf(element);
    element.holds |= element.names;
    if (isMereWrapper && element.names === 0) return parent.absorb(element);
    if (isMereWrapper) open.finish();
    const formula = formulaIn(element);
    if (formula && tag.name === "script") parent.removeRenderedFormula();
    if (formula ?? !tag.isUnseen) parent.add(formula ?? element);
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
