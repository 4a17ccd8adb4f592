import { isUtf8 } from "node:buffer";
import { InputError } from "../../errors.js";
import { quoteName } from "../../sql-text.js";
import type { Decoder, Decoding } from "../format.js";
import { MAX_COLUMNS, quoted } from "../jsonl/shape.js";
import { tooLarge, type ReadSettings } from "../read-settings.js";
import { peek } from "../text/bytes.js";
import { cutAtLines, LineFault } from "../text/line-blocks.js";
import { forEachPart, wholeFile, type Parts, type TextPart } from "../text/parts.js";
import { StagedRows } from "../text/staged-rows.js";
import { CsvColumn, marksOf } from "./column.js";
import { layoutOf, type Layout } from "./layout.js";
import { isBlank, isEmptyCell, RecordReader, swallowsRows, textOf, type CsvRecord } from "./records.js";

const SAMPLE_BYTES = 1 << 20;
const BYTE_ORDER_MARKS = /^(?:\xef\xbb\xbf)+/;

/** What the parts of a file have in common. They are joined by their columns' names. */
interface CsvTable {
  readonly settings: ReadSettings;
  readonly staged: StagedRows;
  readonly columns: CsvColumn[];
  /** Those that had no name. Spreadsheets leave empty ones at the right. */
  readonly unnamed: Set<CsvColumn>;
  expectsComma: boolean;
  /** The parts of one column that have both blank lines and `""`, by their places. There a blank line is NULL. */
  readonly partsWithNullLines: Set<number>;
}

export const decodeCsv: Decoder = (decoding) => decodeCsvParts(wholeFile(decoding), decoding);

export async function decodeCsvParts(parts: Parts, decoding: Decoding): Promise<boolean> {
  const { settings } = decoding;
  const partsWithNullLines = new Set<number>();
  let table = await stageAll(parts, decoding, partsWithNullLines);
  // What a blank line means shows only at a file's end. The bad lines have been rejected by then.
  if (partsWithNullLines.size > 0)
    table = await stageAll(parts, { ...decoding, reject: decoding.reject && (() => undefined) }, partsWithNullLines);
  const { staged } = table;
  if (staged.rows === 0) return false;
  const marks = marksOf(table.columns, table.expectsComma, settings);
  const values = table.columns.flatMap((column, at) =>
    column.isEmpty && table.unnamed.has(column)
      ? []
      : `${column.valueOf(`staged[${at + 1}]`, marks)} AS ${quoteName(column.name)}`,
  );
  await staged.convert([["staged", "VARCHAR[]"]], values, table.columns.length);
  return true;
}

async function stageAll(parts: Parts, decoding: Decoding, partsWithNullLines: Set<number>): Promise<CsvTable> {
  const [{ settings }, staged] = [decoding, new StagedRows(decoding)];
  const table: CsvTable = {
    settings,
    staged,
    columns: [],
    unnamed: new Set(),
    expectsComma: false,
    partsWithNullLines,
  };
  let place = 0;
  await forEachPart(parts, decoding, (part) => stage(part, place++, table));
  return table;
}

async function stage(part: TextPart, place: number, table: CsvTable): Promise<void> {
  const { settings } = table;
  const [head, whole] = await peek(part.text, SAMPLE_BYTES);
  const start = head.toString("latin1", 0, SAMPLE_BYTES).replace(BYTE_ORDER_MARKS, "");
  const end = head.length < SAMPLE_BYTES ? 0 : Math.max(start.lastIndexOf("\n"), start.lastIndexOf("\r")) + 1;
  const layout = layoutOf(end > 0 ? start.slice(0, end) : `${start}\n`, part.name, settings);
  for (const notice of layout.notices) part.notice(notice);
  table.expectsComma ||= layout.dialect.delimiter === ";";

  const [reader, rows] = [new RecordReader(layout.dialect), new PartRows(part, layout, table)];
  rows.readsBlankAsNull = table.partsWithNullLines.has(place);
  let isFirst = true;
  try {
    for await (const block of cutAtLines(whole, settings)) {
      const lines = block.toString("latin1");
      rows.mayBeInvalid ||= !isUtf8(block);
      rows.add(reader.read(isFirst ? lines.replace(BYTE_ORDER_MARKS, "") : lines));
      isFirst = false;
      // What is pending may be twice the open record.
      if (reader.pending.length > 2 * settings.maxDocumentSize || reader.pending.length > 400 << 20)
        throw new LineFault(`opens a quote, and ${tooLarge(settings)}`);
    }
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`line ${reader.line} ${error.message}`) : error;
  }
  rows.add(reader.read("", true));
  if (rows.emptyRows > 0) part.notice(`rows of nothing but empty cells are left out: ${rows.emptyRows}.`);
  if (rows.blankLines > 0 && rows.hasEmptyText) table.partsWithNullLines.add(place);
  else if (rows.innerBlankLines > 0)
    part.notice(`it has one column, and its blank lines are left out: ${rows.innerBlankLines}. To keep one, write "".`);
}

/** Checks one part's records against its header, and stages them. */
class PartRows {
  mayBeInvalid = false;
  emptyRows = 0;
  /** These four are of a file with one column, in which a row without a value may be a blank line. */
  readsBlankAsNull = false;
  blankLines = 0;
  innerBlankLines = 0;
  hasEmptyText = false;
  readonly #part: TextPart;
  readonly #layout: Layout;
  readonly #table: CsvTable;
  /** For each cell of a record, its column's place in the table. */
  #places: number[] | undefined;
  /** A record needs a cell for each of the header's up to the last that has a name. */
  #fewestCells = 0;
  /** In a file that quotes all cells, `""` is how nothing is written. */
  #quotesAll = false;
  /** A quoted cell has had a line break that cannot be the end of a row. */
  #hasShownQuoting = false;

  constructor(part: TextPart, layout: Layout, table: CsvTable) {
    [this.#part, this.#layout, this.#table] = [part, layout, table];
  }

  add(records: Iterable<CsvRecord>): void {
    const lines: string[] = [];
    for (const record of records) {
      if (record.line < this.#layout.headerLine || this.#skipsAsBlank(record)) continue;
      if (!this.#places && this.#readHeader(record)) continue;
      if (!record.fault && record.cells.length > 1 && this.#isEmptyRow(record)) {
        this.emptyRows++;
        continue;
      }
      this.#checkStrayQuotes(record);
      const fault = this.#faultOf(record) ?? this.#misfitOf(record);
      const { reject } = this.#part;
      if (fault === undefined) lines.push(`{"staged":${JSON.stringify(this.#rowOf(record))}}\n`);
      else if (reject) reject(record.line, `line ${record.line} ${fault}`, Buffer.from(record.raw, "latin1"));
      else throw new InputError(`line ${record.line} ${fault}`);
    }
    const { staged, columns } = this.#table;
    staged.append(Buffer.from(lines.join(""), "latin1"), lines.length, lines.length * columns.length);
  }

  /** In a file of one column, a line of spaces is a text. */
  #skipsAsBlank(record: CsvRecord): boolean {
    if (this.#places?.length !== 1 || record.raw.includes("\x1a")) return isBlank(record);
    if (record.raw === "") {
      this.blankLines++;
      return !this.readsBlankAsNull;
    }
    this.innerBlankLines = this.blankLines;
    this.hasEmptyText ||= record.raw === '""';
    return false;
  }

  /** Spaces and `""` are texts, unless the row has another shape than the header's. */
  #isEmptyRow({ cells }: CsvRecord): boolean {
    if (cells.length !== this.#places?.length) return cells.every(isEmptyCell);
    return cells.every((cell) => cell === null || (cell === "" && this.#quotesAll));
  }

  /** The first lines of a TSV file may have no quote that shows whether it is quoted. */
  #checkStrayQuotes(record: CsvRecord): void {
    const { line, raw } = record;
    const isInDoubt = this.#layout.dialect.delimiter === "\t" && this.#table.settings.quotes === undefined;
    if (!isInDoubt || this.#hasShownQuoting || !/[\r\n]/.test(raw)) return;
    const remedy = "Give --quotes false if quotes are plain text, or else --quotes true.";
    const width = this.#places?.length ?? 0;
    if (swallowsRows(record, width))
      throw new InputError(`line ${line} opens a quote that would join the next rows into one cell. ${remedy}`);
    if (width === 1) this.#part.notice(`line ${line} opens a quote, so the next lines are read as one cell. ${remedy}`);
    this.#hasShownQuoting = true;
  }

  #faultOf({ fault, raw }: CsvRecord): string | undefined {
    if (this.mayBeInvalid && !isUtf8(Buffer.from(raw, "latin1"))) return this.#part.text.fault;
    return raw.length > this.#table.settings.maxDocumentSize ? tooLarge(this.#table.settings) : fault;
  }

  #misfitOf({ cells }: CsvRecord): string | undefined {
    const most = this.#places?.length ?? 0;
    if (cells.length >= this.#fewestCells && (cells.length <= most || cells.slice(most).every(isEmptyCell)))
      return undefined;
    const { headerLine, dialect } = this.#layout;
    const model = headerLine > 0 ? `the header, line ${headerLine},` : "the first row";
    return (
      `has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, and ${model} has ${most}. Put quotes around a cell ` +
      `that holds ${JSON.stringify(dialect.delimiter)} or a line break, or give --delimiter or --header-line.`
    );
  }

  #rowOf({ cells, line }: CsvRecord): (string | null)[] {
    const { columns } = this.#table;
    const row = new Array<string | null>(columns.length).fill(null);
    for (const [at, place] of (this.#places ?? []).entries()) {
      const cell = cells[at] ?? null;
      if (cell) columns[place]?.see(cell, line);
      if (cell || !this.#quotesAll || this.readsBlankAsNull) row[place] = cell;
    }
    return row;
  }

  /** Learns the columns from the first record, and says whether that was a header. */
  #readHeader(record: CsvRecord): boolean {
    const { cells, line, raw } = record;
    const refuse = (fault: string): never => {
      throw new InputError(`line ${line} ${fault}`);
    };
    const fault = this.#faultOf(record);
    if (fault !== undefined) refuse(fault);
    const isHeader = this.#layout.headerLine > 0;
    if (!isHeader && /^"?sep=."?$/i.test(raw)) return true;
    if (cells.length > MAX_COLUMNS) refuse(`has more than the limit of ${MAX_COLUMNS} columns.`);
    const names = cells.map((cell) => (isHeader ? textOf(cell ?? "").trim() : ""));
    const { columns, unnamed, settings } = this.#table;
    const places: number[] = [];
    for (const [at, given] of names.entries()) {
      const name = given || `column${at + 1}`;
      let place = columns.findIndex((column) => column.name.toLowerCase() === name.toLowerCase());
      const known = columns[place]?.name ?? name;
      if (name.includes("\0")) refuse("has a NUL in a column's name. If the file is UTF-16, give --encoding utf-16le.");
      if (known !== name)
        refuse(`has the column ${quoted(name)}, which differs only in case from ${quoted(known)}. Rename one.`);
      if (places.includes(place)) refuse(`has the column ${quoted(name)} twice. Rename one, or give --header-line.`);
      if (place < 0) {
        const column = new CsvColumn(name, settings);
        place = columns.push(column) - 1;
        if (isHeader && !given) unnamed.add(column);
      }
      places.push(place);
    }
    this.#places = places;
    this.#fewestCells = isHeader ? names.findLastIndex(Boolean) + 1 : cells.length;
    this.#quotesAll = isHeader && raw === cells.map((cell) => `"${cell ?? ""}"`).join(this.#layout.dialect.delimiter);
    return isHeader;
  }
}
