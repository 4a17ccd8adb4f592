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
import { isBlank, isEmptyCell, RecordReader, textOf, type CsvRecord } from "./records.js";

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
}

export const decodeCsv: Decoder = (decoding) => decodeCsvParts(wholeFile(decoding), decoding);

export async function decodeCsvParts(parts: Parts, decoding: Decoding): Promise<boolean> {
  const { settings } = decoding;
  const staged = new StagedRows(decoding);
  const table: CsvTable = { settings, staged, columns: [], unnamed: new Set(), expectsComma: false };
  await forEachPart(parts, decoding, (part) => stage(part, table));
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

async function stage(part: TextPart, table: CsvTable): Promise<void> {
  const { settings } = table;
  const [head, whole] = await peek(part.text, SAMPLE_BYTES);
  const start = head.toString("latin1", 0, SAMPLE_BYTES).replace(BYTE_ORDER_MARKS, "");
  const end = head.length < SAMPLE_BYTES ? 0 : Math.max(start.lastIndexOf("\n"), start.lastIndexOf("\r")) + 1;
  const layout = layoutOf(end > 0 ? start.slice(0, end) : `${start}\n`, part.name, settings);
  for (const notice of layout.notices) part.notice(notice);
  table.expectsComma ||= layout.dialect.delimiter === ";";

  const [reader, rows] = [new RecordReader(layout.dialect), new PartRows(part, layout, table)];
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
}

/** Checks one part's records against its header, and stages them. */
class PartRows {
  mayBeInvalid = false;
  emptyRows = 0;
  readonly #part: TextPart;
  readonly #layout: Layout;
  readonly #table: CsvTable;
  /** For each cell of a record, its column's place in the table. */
  #places: number[] | undefined;
  /** A record needs a cell for each of the header's up to the last that has a name. */
  #fewestCells = 0;
  /** In a file that quotes all cells, `""` is how nothing is written. */
  #quotesAll = false;

  constructor(part: TextPart, layout: Layout, table: CsvTable) {
    [this.#part, this.#layout, this.#table] = [part, layout, table];
  }

  add(records: Iterable<CsvRecord>): void {
    const lines: string[] = [];
    for (const record of records) {
      if (record.line < this.#layout.headerLine || isBlank(record)) continue;
      if (!this.#places && this.#readHeader(record)) continue;
      if (!record.fault && record.cells.length > 1 && record.cells.every(isEmptyCell)) {
        this.emptyRows++;
        continue;
      }
      const fault = this.#faultOf(record) ?? this.#misfitOf(record);
      const { reject } = this.#part;
      if (fault === undefined) lines.push(`{"staged":${JSON.stringify(this.#rowOf(record))}}\n`);
      else if (reject) reject(record.line, `line ${record.line} ${fault}`, Buffer.from(record.raw, "latin1"));
      else throw new InputError(`line ${record.line} ${fault}`);
    }
    const { staged, columns } = this.#table;
    staged.append(Buffer.from(lines.join(""), "latin1"), lines.length, lines.length * columns.length);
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
      if (cell || !this.#quotesAll) row[place] = cell;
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
