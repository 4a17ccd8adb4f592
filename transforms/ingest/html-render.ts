// From a page's tree to Markdown, with GitHub's tables, or to plain text.
import { elementsIn, tagSet, type Element } from "./html-tree.js";

export interface Rendered {
  readonly text: string;
  readonly tables: number;
  /** Headings, paragraphs, list items and listings. */
  readonly items: number;
}

const BLOCKS = tagSet(
  "address article aside blockquote body caption center dd details div dl dt fieldset figcaption figure footer form h1 h2 " +
    "h3 h4 h5 h6 header hgroup hr html legend li main menu nav ol p pre section summary table tbody td tfoot th thead tr ul",
);
const CODE = tagSet("code tt kbd samp");
const EMPHASIS: Readonly<Record<string, string>> = { b: "**", strong: "**", i: "*", em: "*", del: "~~", s: "~~" };
/** Deeper lists and quotes are indented no further, or the text would grow with the square of the page. */
const DEEPEST_INDENT = 12;
const WIDEST_SPAN = 50;

/** What starts a tag, a link or code, with the backslashes before it. At a text's end, the next may complete it. */
const ACTIVE = /(?<!\\)(\\*)(<(?=[a-z/!?]|$)|\](?=\()|`|$)/gi;

const isPart = ({ tag }: Element): boolean => tag === "tbody" || tag === "thead" || tag === "tfoot";
const isCell = ({ tag }: Element): boolean => tag === "td" || tag === "th";
const collapsed = (text: string): string => text.replace(/[\t\n\f\r \xa0]+/g, " ");
const indented = (text: string, first: string, rest: string): string => first + text.replace(/\n(?!\n)/g, `\n${rest}`);

function rawText(element: Element): string {
  const inner = element.children.map((child) => (typeof child === "string" ? child : rawText(child))).join("");
  return element.tag === "br" ? "\n" : element.tag === "div" && !inner.endsWith("\n") ? `${inner}\n` : inner;
}

/** More backticks than the text has in a row. */
function fenceFor(text: string, least: number): string {
  let longest = least - 1;
  for (const [run] of text.matchAll(/`+/g)) longest = Math.max(longest, run.length);
  return "`".repeat(longest + 1);
}

/** Two spans of code that touch would read as one fence, so a space parts them. */
function joined(parts: readonly string[]): string {
  const texts = parts.filter(Boolean);
  return texts.map((text, at) => (text.startsWith("`") && texts[at - 1]?.endsWith("`") ? ` ${text}` : text)).join("");
}

/** Marks go around the words, and the spaces stay outside. */
function around(text: string, mark: (words: string) => string): string {
  const words = text.trim();
  return words === "" ? text : (text.startsWith(words) ? "" : " ") + mark(words) + (text.endsWith(words) ? "" : " ");
}

/** Nothing for an address that would run a script, or that holds the data itself. */
function addressOf(given = ""): string | undefined {
  const address = given.replace(/[\0-\x1f]/g, "").trim();
  if (address === "" || /^(javascript|vbscript|data):/i.test(address)) return undefined;
  return address.replace(/[ ()<>\\]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}

class Renderer {
  tables = 0;
  items = 0;
  readonly #isMarkdown: boolean;
  readonly #holdsBlock = new Map<Element, boolean>();
  readonly #openMarks = new Set<string>();
  #indents = 0;

  constructor(isMarkdown: boolean) {
    this.#isMarkdown = isMarkdown;
  }

  /** The paragraphs and other blocks that these nodes make. */
  blocks(nodes: Element["children"], blocks: string[] = []): string[] {
    let run: string[] = [];
    const endRun = (): void => {
      for (const paragraph of joined(run).split(/\n *\n/)) {
        const text = paragraph
          .replace(/ {2,}/g, " ")
          .replace(/ ?\n ?/g, "\n")
          .trim();
        if (text === "") continue;
        blocks.push(this.#isMarkdown ? text.replace(/^(?=#{1,6} |>|~~~)/gm, "\\") : text);
        this.items++;
      }
      run = [];
    };
    for (const node of nodes) {
      if (typeof node === "string" || !this.#isBlock(node)) run.push(this.#inline(node));
      else {
        endRun();
        this.#block(node, blocks);
      }
    }
    endRun();
    return blocks;
  }

  /** Also an inline element that wraps blocks, as old pages do with `font`. */
  #isBlock(element: Element): boolean {
    if (BLOCKS.has(element.tag)) return true;
    let holds = this.#holdsBlock.get(element);
    if (holds === undefined) {
      holds = element.children.some((child) => typeof child !== "string" && this.#isBlock(child));
      this.#holdsBlock.set(element, holds);
    }
    return holds;
  }

  #block(element: Element, blocks: string[]): void {
    const { tag, children } = element;
    let text = "";
    if (/^h[1-6]$/.test(tag)) {
      text = this.#line(element);
      if (text !== "" && this.#isMarkdown) text = `${"#".repeat(Number(tag[1]))} ${text}`;
    } else if (tag === "pre") text = this.#listing(element);
    else if (tag === "table" && this.#isGrid(element)) text = this.#table(element, blocks);
    else if (this.#indents < DEEPEST_INDENT && (tag === "ul" || tag === "ol" || tag === "blockquote")) {
      this.#indents++;
      text = tag === "blockquote" ? this.blocks(children).join("\n\n") : this.#list(element);
      if (tag === "blockquote" && text !== "" && this.#isMarkdown)
        text = text.replace(/^(.?)/gm, (first) => (first ? `> ${first}` : ">"));
      this.#indents--;
    } else this.blocks(children, blocks);
    if (text !== "") blocks.push(text);
  }

  #line(element: Element): string {
    return this.blocks(element.children).join(" ").replaceAll("\n", " ");
  }

  #listing(element: Element): string {
    const text = rawText(element).replace(/^\n+/, "").trimEnd();
    if (text !== "") this.items++;
    if (text === "" || !this.#isMarkdown) return text;
    const classes = [element, ...elementsIn(element).slice(0, 1)].map(({ attributes }) => attributes.class ?? "");
    const fence = fenceFor(text, 3);
    return `${fence}${/\blang(?:uage)?-([\w+#-]+)/.exec(classes.join(" "))?.[1] ?? ""}\n${text}\n${fence}`;
  }

  #list({ tag, attributes, children }: Element): string {
    let number = Number(/^\d{1,9}$/.exec(attributes.start ?? "")?.[0] ?? 1);
    const items: string[] = [];
    for (const child of children) {
      const isItem = typeof child !== "string" && child.tag === "li";
      const text = this.blocks(isItem ? child.children : [child]).reduce(
        (all, block) => (all === "" ? block : all + (/^(-|\d+\.) /.test(block) ? "\n" : "\n\n") + block),
        "",
      );
      const marker = !isItem ? "  " : tag === "ol" ? `${number++}. ` : "- ";
      if (text !== "") items.push(indented(text, isItem || items.length > 0 ? marker : "", " ".repeat(marker.length)));
    }
    return items.join("\n");
  }

  /** A table of data, and not one that lays out the page or holds what a row of Markdown cannot. */
  #isGrid(table: Element): boolean {
    const isPlain = (element: Element): boolean =>
      elementsIn(element).every((inner) => !/^(table|pre|h[1-3])$/.test(inner.tag) && isPlain(inner));
    const rows = this.#rowsOf(table);
    const inCells = rows.flat().reduce((sum, { length }) => sum + length, 0);
    const caption = elementsIn(table).find(({ tag }) => tag === "caption")?.length ?? 0;
    return inCells + caption === table.length && rows.some((cells) => cells.length > 1) && isPlain(table);
  }

  #rowsOf(table: Element): Element[][] {
    const rows = elementsIn(table).flatMap((child) => (isPart(child) ? elementsIn(child) : child));
    return rows.filter(({ tag }) => tag === "tr").map((row) => elementsIn(row).filter(isCell));
  }

  #table(table: Element, blocks: string[]): string {
    this.blocks(
      elementsIn(table).filter(({ tag }) => tag === "caption"),
      blocks,
    );
    const { items } = this;
    const span = (given = ""): number => Math.min(WIDEST_SPAN, Math.max(1, parseInt(given) || 1));
    // By column: the first row that a cell from above no longer covers.
    const covered: number[] = [];
    const rows = this.#rowsOf(table).map((cells, row) => {
      const texts: string[] = [];
      for (const cell of cells) {
        while ((covered[texts.length] ?? 0) > row) texts.push("");
        const text = this.#isMarkdown ? this.#line(cell).replaceAll("|", "\\|") : this.#line(cell);
        for (let part = 0; part < span(cell.attributes.colspan); part++)
          covered[texts.push(part === 0 ? text : "") - 1] = row + span(cell.attributes.rowspan);
      }
      return texts;
    });
    this.items = items;
    const [first, ...others] = rows.filter((texts) => texts.some(Boolean));
    if (!first) return "";
    this.tables++;
    if (!this.#isMarkdown) return [first, ...others].map((texts) => texts.join(" | ")).join("\n");
    const length = others.reduce((widest, texts) => Math.max(widest, texts.length), first.length);
    const header = Array.from({ length }, (_, at) => first[at] ?? "");
    return [header, header.map(() => "---"), ...others].map((texts) => `| ${texts.join(" | ")} |`).join("\n");
  }

  #inline(node: Element | string): string {
    if (typeof node === "string") return this.#text(node);
    const { tag, attributes } = node;
    if (tag === "br") return "\n";
    if (!this.#isMarkdown) return this.#inlines(node);
    if (tag === "img") {
      const address = addressOf(attributes.src);
      const words = this.#text(attributes.alt ?? "")
        .trim()
        .replace(/[[\]]/g, "\\$&");
      return address === undefined || words === "" ? "" : `![${words}](${address})`;
    }
    if (CODE.has(tag)) {
      return around(collapsed(rawText(node)), (code) => {
        const [fence, space] = [fenceFor(code, 1), /^`|`$/.test(code) ? " " : ""];
        return fence + space + code + space + fence;
      });
    }
    const address = tag === "a" && !attributes.href?.startsWith("#") ? addressOf(attributes.href) : undefined;
    const mark = address === undefined ? (Object.hasOwn(EMPHASIS, tag) ? EMPHASIS[tag] : undefined) : "link";
    if (mark === undefined || this.#openMarks.has(mark)) return this.#inlines(node);
    this.#openMarks.add(mark);
    const inner = this.#inlines(node);
    this.#openMarks.delete(mark);
    return around(inner, (words) => (address === undefined ? mark + words + mark : `[${words}](${address})`));
  }

  #inlines({ children }: Element): string {
    return joined(children.map((child) => this.#inline(child)));
  }

  /** Only what a viewer would run or follow is escaped: every further backslash is noise in a training text. */
  #text(text: string): string {
    const plain = collapsed(text);
    return this.#isMarkdown
      ? plain.replace(ACTIVE, (_, slashes: string, sign: string) => slashes + slashes + (sign && `\\${sign}`))
      : plain;
  }
}

export function render(element: Element, isMarkdown: boolean): Rendered {
  const renderer = new Renderer(isMarkdown);
  const text = renderer.blocks([element]).join("\n\n");
  return { text: element.length > 0 ? text : "", tables: renderer.tables, items: renderer.items };
}
