// The text of a block that holds no other.
import { collapsed, rawText, type Element } from "./element.js";
import { addressOf, escapedText, fenceFor, finishParagraph, markup } from "./markdown.js";
import { anyOf, FORMULA } from "./tags.js";

const isCode = anyOf("code tt kbd samp");
const EMPHASIS = new Map(Object.entries({ b: "**", strong: "**", i: "*", em: "*", del: "~~", s: "~~" }));

/** Stands for `br` until the white space is collapsed. A lone surrogate is in no page. */
const BREAK = "\udfff";
const BREAKS = / ?\udfff ?/gu;

/** Endings of ordinals and abbreviations, which are read as part of their word. */
const ENDING = /^(?:st|nd|rd|th|e|er|re|ère|ème|eme|es|me|lle|nde?|TM|SM)$/;
const AFTER_NUMBER = /(?:\d|\b[IVXL]+|\b[MD])$/;
/** A longer text is raised or lowered for its look, as small print is. */
const LONGEST_SCRIPT = 24;

/** Marks go around the words, and the spaces stay outside. */
function around(text: string, mark: (words: string) => string): string {
  const words = text.trim();
  return words === "" ? text : (text.startsWith(words) ? "" : " ") + mark(words) + (text.endsWith(words) ? "" : " ");
}

/** Raised or lowered text as TeX writes it, unless it can be told from its neighbours as it is. */
function scriptOf(element: Element, text: string, before: string): string {
  const words = element.length > LONGEST_SCRIPT ? "" : collapsed(rawText(element)).trim();
  const isRaised = element.tag.name === "sup";
  const isEnding = isRaised && ENDING.test(words) && (/^[A-Z]/.test(words) || AFTER_NUMBER.test(before.slice(-8)));
  if (isEnding || /^\[.*\]$/.test(words) || !/[\p{L}\p{Nd}+−-]/u.test(words)) return text;
  return around(text, (own) => (isRaised ? "^" : "_") + (/^.$/u.test(words) ? own : `{${own}}`));
}

export class InlineRenderer {
  readonly #isMarkdown: boolean;
  readonly #openMarks = new Set<string>();

  constructor(isMarkdown: boolean) {
    this.#isMarkdown = isMarkdown;
  }

  /** Two breaks in a row end a paragraph. */
  paragraphs(element: Element): string[] {
    const [only, second] = element.children;
    // The parser has collapsed the white space within each text.
    if (typeof only === "string" && second === undefined && !this.#isMarkdown)
      return element.length > 0 ? [only.trim()] : [];
    const text = collapsed(this.#content(element));
    const paragraphs = text.includes(BREAK) ? text.replace(BREAKS, "\n").split(/\n{2,}/) : [text];
    const trimmed = paragraphs.map((paragraph) => paragraph.trim()).filter(Boolean);
    return this.#isMarkdown ? trimmed.map(finishParagraph) : trimmed;
  }

  #content({ children }: Element): string {
    let [text, last] = ["", ""];
    for (const child of children) text += last = typeof child === "string" ? child : this.#element(child, last);
    return text;
  }

  #element(element: Element, before: string): string {
    const { tag } = element;
    if (tag.name === "br") return BREAK;
    if (tag.name === "sup" || tag.name === "sub") return scriptOf(element, this.#content(element), before);
    if (tag === FORMULA) {
      const tex = this.#content(element);
      return tex.startsWith("$$") ? BREAK + tex + BREAK : tex;
    }
    return this.#isMarkdown ? this.#marked(element) : this.#content(element);
  }

  #marked(element: Element): string {
    const { tag } = element;
    if (tag.name === "img") {
      const address = addressOf(element.attribute("src"));
      const words = escapedText(collapsed(element.attribute("alt") ?? "").trim()).replace(/\\[^]|[[\]]/g, (sign) =>
        sign.padStart(2, "\\"),
      );
      return address === undefined || words === "" ? "" : markup(`![${words}](${address})`);
    }
    if (isCode(tag)) {
      return around(collapsed(new InlineRenderer(false).#content(element).replace(BREAKS, " ")), (code) => {
        const [fence, space] = [fenceFor(code, 1), /^`|`$/.test(code) ? " " : ""];
        return markup(fence + space + code + space + fence);
      });
    }
    const href = tag.name === "a" ? element.attribute("href") : undefined;
    const address = href?.startsWith("#") ? undefined : addressOf(href);
    const mark = address === undefined ? EMPHASIS.get(tag.name) : "[";
    if (mark === undefined || this.#openMarks.has(mark)) return this.#content(element);
    this.#openMarks.add(mark);
    const inner = this.#content(element);
    this.#openMarks.delete(mark);
    const end = address === undefined ? mark : `](${address})`;
    // Markup cannot span a break between paragraphs, so each line gets its own.
    const lines = inner.split(/\udfff/u).map((line) => around(line, (words) => markup(mark) + words + markup(end)));
    return lines.join(BREAK);
  }
}
