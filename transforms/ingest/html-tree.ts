// A page as a light tree without its scripts, styles and embedded things. Nothing is fetched and no script runs.
import { Parser } from "htmlparser2";
import type { IngestCall } from "../../src/authoring/index.js";

export interface Element {
  readonly tag: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  children: (Element | string)[];
  /** How many characters of text it holds, spaces aside, and how many of those are in links. */
  length: number;
  linked: number;
}

export const tagSet = (tags: string): ReadonlySet<string> => new Set(tags.split(" "));

/** Not `head`, which pages forget to close. */
const UNSEEN = tagSet(
  "script style title template svg canvas iframe object noembed noframes audio video select datalist textarea rp annotation annotation-xml",
);

function visibleLength(text: string): number {
  let length = 0;
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) > 0x20) length++;
  return length;
}

export function elementsIn({ children }: Element): Element[] {
  return children.filter((child) => typeof child !== "string");
}

export function readPage(html: string, { maxNesting, refuse }: Pick<IngestCall, "maxNesting" | "refuse">): Element {
  if (html.startsWith("%PDF-") || /^[^<]{0,1000}\0/.test(html.slice(0, 1001)))
    refuse("it is not HTML, whatever its name says.");
  let current: Element = { tag: "", attributes: {}, children: [], length: 0, linked: 0 };
  const above: Element[] = [];
  let unseenDepth = 0;
  const parser = new Parser(
    {
      onopentag(tag, attributes) {
        if (above.length + unseenDepth >= maxNesting)
          refuse(`it nests deeper than the limit of ${maxNesting}. Remove it, or raise --max-nesting.`);
        if (unseenDepth > 0 || UNSEEN.has(tag)) unseenDepth++;
        else {
          const element = { tag, attributes, children: [], length: 0, linked: 0 };
          current.children.push(element);
          above.push(current);
          current = element;
        }
      },
      ontext(text) {
        if (unseenDepth > 0) return;
        const { children } = current;
        // The parser cuts a text at each entity.
        const last = children.at(-1);
        if (typeof last === "string") children[children.length - 1] = last + text;
        else children.push(text);
        current.length += visibleLength(text);
      },
      onclosetag() {
        const parent = unseenDepth > 0 ? undefined : above.pop();
        unseenDepth = Math.max(0, unseenDepth - 1);
        if (!parent) return;
        if (current.tag === "a" && current.attributes.href !== undefined) current.linked = current.length;
        parent.length += current.length;
        parent.linked += current.linked;
        current = parent;
      },
    },
    // XHTML writes <script/> and <a/>, which would otherwise take in all that follows.
    { recognizeSelfClosing: true },
  );
  parser.end(html.replace(/\r\n?/g, "\n").replaceAll("\0", ""));
  return above[0] ?? current;
}
