// From a tree to Markdown, with GitHub's tables, or to plain text.
import { elementsIn, rawText, type Element } from "./element.js";
import { InlineRenderer } from "./inline.js";
import { fenceFor } from "./markdown.js";
import { isGrid, rowsOf } from "./tables.js";
import { anyOf } from "./tags.js";

/** Plain text has a blank line between its blocks as `paragraphs`, and none as `lines`. */
export type TextFormat = "markdown" | "paragraphs" | "lines";

export interface Rendered {
  readonly text: string;
  readonly tables: number;
  /** Headings, paragraphs, list items and listings. */
  readonly items: number;
}

const isListing = anyOf("pre listing xmp");
/** Deeper lists and quotes are indented no further, or the text would grow with the square of the page. */
const DEEPEST_INDENT = 12;
/** Past this column a merged cell gets no empty cells beside or below it, for the same reason. */
const WIDEST_SPAN = 50;

const indented = (text: string, first: string, rest: string): string => first + text.replace(/\n(?!\n)/g, `\n${rest}`);

class Renderer {
  tables = 0;
  items = 0;
  readonly gap: string;
  readonly #isMarkdown: boolean;
  readonly #inline: InlineRenderer;
  #indents = 0;

  constructor(format: TextFormat) {
    this.gap = format === "lines" ? "\n" : "\n\n";
    this.#isMarkdown = format === "markdown";
    this.#inline = new InlineRenderer(this.#isMarkdown);
  }

  /** Adds the paragraphs and other blocks that an element makes. */
  block(element: Element, blocks: string[] = []): string[] {
    const { tag } = element;
    let text = "";
    if (tag.level > 0) {
      text = this.#line(element);
      if (text !== "" && this.#isMarkdown) text = `${"#".repeat(tag.level)} ${text}`;
    } else if (isListing(tag)) text = this.#listing(element);
    else if (tag.name === "table" && isGrid(element)) text = this.#table(element, blocks);
    else if (this.#indents < DEEPEST_INDENT && (tag.name === "ul" || tag.name === "ol" || tag.name === "blockquote")) {
      this.#indents++;
      text = tag.name === "blockquote" ? this.#quote(element) : this.#list(element);
      this.#indents--;
    } else this.#content(element, blocks);
    if (text !== "") blocks.push(text);
    return blocks;
  }

  #content(element: Element, blocks: string[] = []): string[] {
    if (element.holdsBlocks) for (const child of element.blocks) this.block(child, blocks);
    else if (element.length > 0 || this.#isMarkdown) {
      for (const paragraph of this.#inline.paragraphs(element)) {
        blocks.push(paragraph);
        this.items++;
      }
    }
    return blocks;
  }

  #line(element: Element): string {
    return this.#content(element).join(" ").replaceAll("\n", " ");
  }

  #quote(element: Element): string {
    const text = this.#content(element).join(this.gap);
    return text !== "" && this.#isMarkdown ? text.replace(/^(.?)/gm, (first) => (first ? `> ${first}` : ">")) : text;
  }

  #listing(element: Element): string {
    const text = rawText(element).replace(/^\n+/, "").trimEnd();
    if (text !== "") this.items++;
    if (text === "" || !this.#isMarkdown) return text;
    const classes = [element, ...elementsIn(element).slice(0, 1)].map((own) => own.classes);
    const fence = fenceFor(text, 3);
    return `${fence}${/\blang(?:uage)?-([\w+#-]+)/.exec(classes.join(" "))?.[1] ?? ""}\n${text}\n${fence}`;
  }

  #list(list: Element): string {
    if (!list.holdsBlocks) return this.#content(list).join(this.gap);
    let number = Number(/^\d{1,9}$/.exec(list.attribute("start") ?? "")?.[0] ?? 1);
    const items: string[] = [];
    for (const child of list.blocks) {
      const isItem = child.tag.name === "li";
      const text = this.block(child).reduce(
        (all, block) => (all === "" ? block : all + (/^(-|\d+\.) /.test(block) ? "\n" : this.gap) + block),
        "",
      );
      const marker = !isItem ? "  " : list.tag.name === "ol" ? `${number++}. ` : "- ";
      if (text !== "") items.push(indented(text, isItem || items.length > 0 ? marker : "", " ".repeat(marker.length)));
    }
    return items.join("\n");
  }

  #table(table: Element, blocks: string[]): string {
    for (const child of table.blocks) if (child.tag.name === "caption") this.block(child, blocks);
    const { items } = this;
    const span = (given = ""): number => Math.min(WIDEST_SPAN, Math.max(1, parseInt(given) || 1));
    // By column: the first row that a cell from above no longer covers.
    const covered: number[] = [];
    const rows = rowsOf(table).map((cells, row) => {
      const texts: string[] = [];
      for (const cell of cells) {
        while (texts.length < WIDEST_SPAN && (covered[texts.length] ?? 0) > row) texts.push("");
        const text = this.#isMarkdown ? this.#line(cell).replaceAll("|", "\\|") : this.#line(cell);
        const [width, height] = [span(cell.attribute("colspan")), span(cell.attribute("rowspan"))];
        for (let part = 0; part < width && (part === 0 || texts.length < WIDEST_SPAN); part++)
          covered[texts.push(part === 0 ? text : "") - 1] = row + height;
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
}

export function render(element: Element, format: TextFormat): Rendered {
  const renderer = new Renderer(format);
  const text = renderer.block(element).join(renderer.gap);
  return { text: element.length > 0 ? text : "", tables: renderer.tables, items: renderer.items };
}
