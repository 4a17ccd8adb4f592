// Chunks of a DoclingDocument: one for each paragraph, list, table and captioned picture of its body.
import { markdownOf, markerOf, type TextItem } from "./markdown.js";

interface Reference {
  readonly $ref?: string;
  readonly cref?: string;
}

type Cell = { readonly text?: string; readonly column_header?: boolean } & Readonly<
  Record<`${"start" | "end"}_${"row" | "col"}_offset_idx`, number>
>;

interface Item extends TextItem {
  readonly self_ref?: string;
  readonly content_layer?: string;
  readonly enumerated?: boolean;
  readonly children?: readonly Reference[];
  readonly captions?: readonly Reference[];
  readonly data?: { readonly table_cells?: readonly Cell[] };
  readonly prov?: readonly {
    readonly page_no?: number;
    readonly bbox?: Readonly<Record<"l" | "t" | "r" | "b", number>> & { readonly coord_origin?: string };
  }[];
}

export interface Chunk {
  readonly text: string;
  readonly path: string | undefined;
  readonly page: number | undefined;
  readonly box: readonly number[] | undefined;
}

/** A text, and the item whose place stands for it. */
interface Part {
  readonly text: string;
  readonly item: Item;
}

const HEADINGS = ["title", "section_header"];
const MARGINS = ["page_header", "page_footer"];
const LISTS = ["list", "ordered_list"];
const MOST_CELLS = 1e7;

function joined(parts: readonly Part[], separator: string): Part[] {
  const [first, ...others] = parts.filter(({ text }) => text !== "");
  return first ? [{ ...first, text: [first, ...others].map(({ text }) => text).join(separator) }] : [];
}

/** The first version of the format had no layers. */
const isInBody = ({ label = "", content_layer: layer }: Item): boolean =>
  layer === undefined ? !MARGINS.includes(label) : layer === "body";

/** Each cell beside the first of its row and the head of its column. */
function tableText(cells: readonly Cell[]): string {
  const most = (end: "end_row_offset_idx" | "end_col_offset_idx"): number =>
    cells.reduce((found, cell) => Math.max(found, cell[end]), 0);
  const [height, width] = [most("end_row_offset_idx"), most("end_col_offset_idx")];
  if (!(height * width <= MOST_CELLS))
    throw new Error(`a table has ${height} by ${width} cells, past the limit of 10 million`);
  const grid = Array.from({ length: height }, () => new Array<Cell | undefined>(width).fill(undefined));
  for (const cell of cells) {
    for (const row of grid.slice(cell.start_row_offset_idx, cell.end_row_offset_idx))
      row.fill(cell, cell.start_col_offset_idx, cell.end_col_offset_idx);
  }
  const textOf = (cell: Cell | undefined): string => cell?.text?.trim() ?? "";
  const firstBody = grid.findIndex((row) => !row.some((cell) => cell?.column_header));
  const heads = grid.slice(0, firstBody < 0 ? height : firstBody);
  const headOf = (column: number): string =>
    heads.length > 0
      ? heads.reduce((head, row) => (head && `${head}.`) + (row[column]?.text ?? ""), "").trim()
      : String(column);
  return grid
    .slice(heads.length)
    .flatMap(([first, ...others]) => others.map((cell, at) => `${textOf(first)}, ${headOf(at + 1)} = ${textOf(cell)}`))
    .join(". ");
}

class Walk {
  readonly #document: Readonly<Record<string, unknown>>;
  readonly #used = new Set<Item>();
  readonly #captions: ReadonlySet<Item>;

  constructor(document: Readonly<Record<string, unknown>>) {
    this.#document = document;
    const floating = [document.pictures ?? [], document.tables ?? []].flat() as Item[];
    this.#captions = new Set(floating.flatMap(({ captions }) => this.#resolve(captions)));
  }

  #resolve(references: readonly Reference[] = []): Item[] {
    return references.map(({ $ref, cref }) => {
      const [, list = "", index] = ($ref ?? cref ?? "").split("/");
      const item = (this.#document[list] as Item[] | undefined)?.[Number(index)];
      if (!item) throw new Error(`it refers to ${$ref ?? cref ?? "nothing"}, which it does not have`);
      return item;
    });
  }

  /** The parts of those items that are met for the first time. */
  #fresh(references: readonly Reference[] | undefined, partsOf: (item: Item) => Part[]): Part[] {
    return this.#resolve(references).flatMap((item) => {
      if (this.#used.has(item)) return [];
      this.#used.add(item);
      return partsOf(item);
    });
  }

  below(parent: Item, depth = 0): Part[] {
    const isText = (item: Item): boolean => !this.#captions.has(item);
    const children = parent.children?.filter((child) => this.#resolve([child]).every(isText));
    return this.#fresh(children, (item) => this.#partsOf(item, depth, parent.label === "inline"));
  }

  #partsOf(item: Item, depth: number, isInline = false): Part[] {
    const { label = "", self_ref: path = "" } = item;
    if (!isInBody(item) || HEADINGS.includes(label)) return this.below(item, depth);
    if (LISTS.includes(label)) return joined(this.#lines(item, depth), "\n");
    if (label === "inline") return joined(this.below(item, depth), " ");
    if (/^#\/(pictures|tables)\//.test(path)) {
      const captions = this.#fresh(item.captions, (caption) => [{ text: caption.text ?? "", item: caption }]);
      return joined([...joined(captions, " "), { text: tableText(item.data?.table_cells ?? []), item }], "\n\n");
    }
    return [...joined([{ text: markdownOf(item, isInline), item }], ""), ...this.below(item, depth)];
  }

  #lines(list: Item, depth: number): Part[] {
    const entries = this.#resolve(list.children);
    const isNumbered = list.label === "ordered_list" || entries[0]?.enumerated === true;
    const numbers = new Map(isNumbered ? entries.map((item, at) => [item, at + 1]) : []);
    return this.#fresh(list.children, (item) => {
      if (item.text === undefined || !isInBody(item)) return this.#partsOf(item, depth + 1);
      const marker = markerOf(item, numbers.get(item));
      const below = this.below(item, depth + 1);
      // An entry with formatting holds its words in a child.
      const words = markdownOf(item, false) || (below.shift()?.text ?? "");
      return [{ text: `${"    ".repeat(depth)}${marker} ${words}`, item }, ...below];
    });
  }
}

export function doclingChunks(json: string): Chunk[] {
  const document = JSON.parse(json.replace(/^\ufeff/, "")) as { body?: Item } | null;
  if (!Array.isArray(document?.body?.children)) throw new Error("it has no body");
  return new Walk(document).below(document.body).map(({ text, item }) => {
    const { page_no: page, bbox } = item.prov?.[0] ?? {};
    const box =
      bbox &&
      (bbox.coord_origin === "BOTTOMLEFT" ? [bbox.l, bbox.b, bbox.r, bbox.t] : [bbox.l, bbox.t, bbox.r, bbox.b]);
    // JSON can spell half a character, which no column can hold.
    return { text: Buffer.from(text).toString(), path: item.self_ref, page, box };
  });
}
