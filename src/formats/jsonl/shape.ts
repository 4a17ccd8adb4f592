import { isTextColumn, type ReadSettings } from "../read-settings.js";
import { LineFault } from "../text/line-blocks.js";

export const MAX_COLUMNS = 1000;
/** A nested object with more keys than this is a map in disguise: as a struct, each row would pay for every key. */
const MAX_STRUCT_FIELDS = 256;
/** In a list each element pays, so there a struct may have only this many fields for each key of an average object. */
const MAX_FIELDS_PER_KEY = 32;
const MAX_STRUCT_DEPTH = 32;
/** Columns and nested fields together. */
const MAX_FIELDS = 5000;
/** Writing a field takes over 100 kB of memory, so past this many, those of mostly empty structs are given up. */
const MAX_SPARSE_FIELDS = 1000;

/** "json" is for values that no one type holds unchanged. They are kept as JSON text. */
export type Kind = "null" | "boolean" | "number" | "string" | "list" | "object" | "json";

/** What has been seen at one place in the rows: the row itself, a column, a nested field or a list's elements. */
export class Shape {
  kind: Kind = "null";
  /** By the key's UTF-8 read as Latin-1, in order of first appearance. */
  readonly fields = new Map<string, Shape>();
  /** The last object that had this field, by serial number. */
  lastObject = -1;
  /** How many values have been here, nulls included. */
  count = 0;
  /** For strings: whether each was an ISO date or time. */
  allTimes = true;
  /** For numbers: which types hold every one of them. */
  readonly fits = { int64: true, uint64: true, decimal: true, double: true };

  readonly name: string;
  /** The user wants this column as text, so its values are not looked at. */
  readonly isText: boolean;
  readonly #settings: ReadSettings;
  readonly #parses: ((key: string) => boolean) | undefined;
  /** The names of the keys that are not parsed, up to as many as there may be columns. */
  #unparsed: Map<string, string> | undefined;
  readonly #depth: number;
  readonly #total: { fields: number };
  readonly #foldedNames = new Map<string, string>();
  #element: Shape | undefined;

  /** Without a parent, the shape of a whole row. If it has `parses`, the values of other keys are only checked. */
  constructor(settings: ReadSettings, parses?: (key: string) => boolean, name = "", parent?: Shape) {
    this.#parses = parses;
    this.name = name;
    this.#settings = settings;
    this.#depth = parent ? parent.#depth + 1 : 0;
    this.isText = this.#depth === 1 && isTextColumn(settings, name);
    if (this.isText) this.kind = "json";
    this.#total = parent ? parent.#total : { fields: 0 };
  }

  /** The number of columns and nested fields in the whole row. */
  get totalFields(): number {
    return this.#total.fields;
  }

  get unparsed(): string[] {
    return [...(this.#unparsed?.values() ?? [])];
  }

  get element(): Shape {
    return (this.#element ??= new Shape(this.#settings, undefined, this.name, this));
  }

  /** Notes a value's kind, and tells whether its details still matter. */
  see(kind: Kind): boolean {
    if (this.kind === kind) return true;
    if (this.kind === "null" && this.#depth <= MAX_STRUCT_DEPTH) {
      this.kind = kind;
      return true;
    }
    // As JSON text, a column of documents with one stray number would gain quotes and escapes in every row.
    if (this.#depth === 1 && this.kind !== "json") {
      throw new LineFault(
        `has ${article(kind)} in column ${quoted(this.name)}, where earlier lines have ${article(this.kind)}. ` +
          "Give the column one type, or name it in --text-columns.",
      );
    }
    this.#keepAsJson();
    return false;
  }

  /** Once all rows are seen: keeps as JSON text what would be structs of almost nothing but NULLs. */
  settle(): void {
    this.#settleLists(false);
    const columns = Array.from(this.fields.values(), (column) => ({ column, ...column.#nested() }));
    for (const { column, fields, values } of columns.sort((a, b) => b.fields - a.fields)) {
      const isSparse = fields > MAX_FIELDS_PER_KEY * Math.max(1, values / this.count);
      if (isSparse && this.#total.fields > MAX_SPARSE_FIELDS) column.#keepAsJson();
    }
  }

  #settleLists(inList: boolean): void {
    const fields = [...this.fields.values()];
    const keys = fields.reduce((sum, field) => sum + field.count, 0);
    const isSparse = fields.length > MAX_FIELDS_PER_KEY * Math.max(1, keys / this.count);
    if (inList && isSparse) this.#keepAsJson();
    for (const field of this.fields.values()) field.#settleLists(inList);
    if (this.#element) this.#element.#settleLists(true);
  }

  /** The fields below this place at any depth, and the values that they have had. */
  #nested(): { fields: number; values: number } {
    const sum = this.#element ? this.#element.#nested() : { fields: 0, values: 0 };
    for (const field of this.fields.values()) {
      const { fields, values } = field.#nested();
      [sum.fields, sum.values] = [sum.fields + 1 + fields, sum.values + field.count + values];
    }
    return sum;
  }

  /** The shape under a key, or undefined if the key is not parsed or this object is kept as JSON text. */
  field(key: string): Shape | undefined {
    const known = this.fields.get(key);
    if (known || this.kind === "json" || this.#unparsed?.has(key)) return known;
    const bytes = Buffer.from(key, "latin1");
    const name = bytes.toString();
    if (this.#parses?.(name) === false) {
      if ((this.#unparsed ??= new Map()).size < MAX_COLUMNS) this.#unparsed.set(bytes.toString("latin1"), name);
      return undefined;
    }
    const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    const objection = this.#objectionTo(name, this.#foldedNames.get(folded));
    if (objection && this.#depth === 0) throw new LineFault(objection);
    if (objection) {
      this.#keepAsJson();
      return undefined;
    }
    const field = new Shape(this.#settings, undefined, name, this);
    this.#foldedNames.set(folded, name);
    // The key is a slice of a large block of text, and would keep all of it alive.
    this.fields.set(bytes.toString("latin1"), field);
    this.#total.fields++;
    return field;
  }

  #objectionTo(name: string, lookalike: string | undefined): string | undefined {
    if (name === "") return "has an empty key, which cannot name a column. Rename it.";
    if (name.includes("\0")) return `has the key ${quoted(name)}, whose NUL cannot be in a column's name. Rename it.`;
    if (lookalike !== undefined) {
      return `has the key ${quoted(name)}, which differs only in case from ${quoted(lookalike)}. Rename one of them.`;
    }
    const isFull =
      this.#depth === 0
        ? this.fields.size >= MAX_COLUMNS
        : this.fields.size >= MAX_STRUCT_FIELDS || this.#total.fields >= MAX_FIELDS;
    return isFull ? `adds a column beyond the limit of ${MAX_COLUMNS}. Put keys that vary under one key.` : undefined;
  }

  #keepAsJson(): void {
    if (this.kind === "json") return;
    this.kind = "json";
    for (const field of this.fields.values()) field.#keepAsJson();
    if (this.#element) this.#element.#keepAsJson();
    this.#total.fields -= this.fields.size;
    this.fields.clear();
    this.#foldedNames.clear();
    this.#element = undefined;
  }
}

const article = (kind: Kind): string => (kind === "object" ? "an object" : `a ${kind}`);

/** A key as it is shown in a message. */
export function quoted(name: string): string {
  return JSON.stringify(name.length > 60 ? `${name.slice(0, 60)}…` : name);
}
