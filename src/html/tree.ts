// A page as a tree of what a reader sees. No script runs, and nothing is fetched.
import { Progress } from "../kernels/html-layout.js";
import { parserOf, type Grammar, type Parsing } from "../kernels/html.js";
import { ATTRIBUTES, collapsed, Element } from "./element.js";
import { replaceFormulas } from "./formulas.js";
import { PageError } from "./limits.js";
import { Name, VOCABULARIES } from "./names.js";
import { TAGS } from "./tags.js";

/** It is valid until the next page is parsed. */
export interface Page {
  readonly body: Element;
  /** From `title`, or else from Open Graph's. It is empty if there is none. */
  readonly title: string;
  /** It has Open Graph's tags, and so is made for sharing, as the pages of news sites and blogs are. */
  readonly isShared: boolean;
  readonly hasTags: boolean;
}

export const GRAMMAR: Grammar = { tags: TAGS, attributes: ATTRIBUTES, vocabularies: VOCABULARIES };

const parse = parserOf(GRAMMAR);

/** The page must be valid UTF-8. */
export function parsePage(html: Buffer, parsing: Parsing): Page {
  const head = html.toString("latin1", 0, 1001);
  if (head.startsWith("%PDF-") || /^[^<\0]*\0/.test(head))
    throw new PageError("not_html", "it is not HTML, whatever its name says.");
  const parsed = parse(html, parsing);
  if (parsed === Progress.tooLarge)
    throw new PageError("too_large", "it has more than the limit of 5 million elements. Split or remove it.");
  if (parsed === Progress.tooDeep) {
    const clause = `it nests deeper than the limit of ${parsing.maxNesting}. Remove it, or raise --max-nesting.`;
    throw new PageError("too_deep", clause);
  }
  const { openGraphTitle: meta, hasOpenGraph: isShared, hasTags } = parsed;
  const body = Element.read(parsed, parsed.body);
  if (body.holds & Name.formula) replaceFormulas(body);
  const title = parsed.title || (meta === 0 ? "" : collapsed(Element.read(parsed, meta).attribute("content") ?? ""));
  return { body, title: title.trim(), isShared, hasTags };
}
