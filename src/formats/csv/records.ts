// CSV's syntax, as RFC 4180 has it and as spreadsheets bend it. The text is UTF-8 read as Latin-1: a copy costs no
// decoding, and all of the syntax is ASCII.

const [QUOTE, SPACE, CARRIAGE_RETURN, LINE_FEED] = [0x22, 0x20, 0x0d, 0x0a];
const LINE_END = /\r\n?|\n/g;

export interface Dialect {
  readonly delimiter: string;
  /** Whether a cell that starts with a quote ends with one. */
  readonly hasQuotes: boolean;
  /** Spaces after a delimiter are no part of the cell. */
  readonly skipsSpaces: boolean;
}

export interface CsvRecord {
  /** Where it starts, from 1. */
  readonly line: number;
  /** An empty cell without quotes is null. */
  readonly cells: (string | null)[];
  /** As it stands in the file, without its line's end. */
  readonly raw: string;
  /** What follows the line's name if it is malformed. The record is then that one line. */
  readonly fault?: string;
}

const REMEDY = 'Write a quote within a cell twice (""), or give --quotes false if quotes are plain text.';

function lineBreaksIn(text: string): number {
  if (text.includes("\r")) return text.match(LINE_END)?.length ?? 0;
  let count = 0;
  for (let at = 0; (at = text.indexOf("\n", at) + 1) > 0;) count++;
  return count;
}

export class RecordReader {
  /** The number of the next record's line. */
  line = 1;
  /** The start of a record whose quoted cell is still open. */
  pending = "";
  readonly #dialect: Dialect;
  readonly #delimiter: number;
  readonly #plainCell: RegExp;
  /** The open record is tried again only when it has doubled, so that a long one takes linear time. */
  #retryAt = 0;
  #at = 0;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
    this.#delimiter = dialect.delimiter.charCodeAt(0);
    this.#plainCell = new RegExp(`[^\\x${this.#delimiter.toString(16).padStart(2, "0")}\\r\\n]*`, "y");
  }

  /** Takes whole lines, and gives the records that end in them. A blank line is a record of one empty cell. */
  *read(lines: string, isLast = false): Generator<CsvRecord> {
    const text = (this.pending += lines);
    if (text.length < this.#retryAt && !isLast) return;
    for (this.#at = 0; this.#at < text.length;) {
      const start = this.#at;
      const record = this.#record(text, isLast);
      if (record) {
        this.#at += text.startsWith("\r\n", this.#at) ? 2 : 1;
        yield record;
        continue;
      }
      this.pending = text.slice(start);
      this.#retryAt = 2 * this.pending.length;
      return;
    }
    [this.pending, this.#retryAt] = ["", 0];
  }

  /** Reads up to a record's end. Gives nothing if that is yet to come. */
  #record(text: string, isLast: boolean): CsvRecord | undefined {
    const { hasQuotes, skipsSpaces } = this.#dialect;
    const start = this.#at;
    const cells: (string | null)[] = [];
    let [at, breaks] = [start, 0];
    for (; ; at++) {
      if (skipsSpaces) while (text.charCodeAt(at) === SPACE) at++;
      if (hasQuotes && text.charCodeAt(at) === QUOTE) {
        const first = text.indexOf('"', at + 1);
        let close = first;
        while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2);
        if (close < 0)
          return isLast ? this.#malformed(text, `opens a quote that is never closed. ${REMEDY}`) : undefined;
        const cell = text.slice(at + 1, close);
        cells.push(close === first ? cell : cell.replaceAll('""', '"'));
        breaks += lineBreaksIn(cell);
        at = close + 1;
        while (text.charCodeAt(at) === SPACE && this.#delimiter !== SPACE) at++;
      } else {
        this.#plainCell.lastIndex = at;
        this.#plainCell.test(text);
        cells.push(this.#plainCell.lastIndex > at ? text.slice(at, (at = this.#plainCell.lastIndex)) : null);
      }
      const next = text.charCodeAt(at);
      if (next === LINE_FEED || next === CARRIAGE_RETURN) break;
      if (next !== this.#delimiter)
        return this.#malformed(text, `has a quoted cell with more text after its closing quote. ${REMEDY}`);
    }
    const { line } = this;
    this.line += breaks + 1;
    this.#at = at;
    return { line, cells, raw: text.slice(start, at) };
  }

  /** A stray quote would otherwise take the good lines after it along. */
  #malformed(text: string, fault: string): CsvRecord {
    const start = (LINE_END.lastIndex = this.#at);
    this.#at = LINE_END.exec(text)?.index ?? text.length;
    return { line: this.line++, cells: [], raw: text.slice(start, this.#at), fault };
  }
}

export function isEmptyCell(cell: string | null | undefined): boolean {
  return !cell || /^[ \t]+$/.test(cell);
}

export function isBlank({ raw, cells }: CsvRecord): boolean {
  return cells.length <= 1 && /^[ \t\x1a]*$/.test(raw);
}

/**
 * Whether a record of several lines would, without quoting, be as many rows of `width` cells parted by tabs. That is
 * what becomes of an unquoted file in which one text starts with a quote and a later one ends with one.
 */
export function swallowsRows({ raw }: CsvRecord, width: number): boolean {
  const lines = raw.split(LINE_END).filter((line) => line !== "");
  const rows = lines.filter((line) => line.split("\t").length === width);
  // The lines of a quoted program may all be indented by a tab.
  const isIndented = rows.slice(1).every((line) => line.startsWith("\t"));
  return width > 1 && !isIndented && rows.length > 0.75 * lines.length;
}

/** The text that some of the file's bytes stand for. */
export function textOf(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString();
}
