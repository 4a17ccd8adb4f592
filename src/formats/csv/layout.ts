// Finds a file's delimiter and its header from its first records.
import { withoutCompression } from "../../compressed-names.js";
import { InputError } from "../../errors.js";
import type { ReadSettings } from "../read-settings.js";
import { isBlank, isEmptyCell, RecordReader, swallowsRows, type CsvRecord, type Dialect } from "./records.js";

const SAMPLE_RECORDS = 200;
const MOST_TITLE_LINES = 20;
const DELIMITERS = ["\t", ",", ";", "|"];
const NUMBER = /^ *-?[\d.,]*\d *$/;

export interface Layout {
  readonly dialect: Dialect;
  /** 0 if there is none. */
  readonly headerLine: number;
  /** What was assumed, as clauses that follow the file's name. */
  readonly notices: readonly string[];
}

/** The sample as one dialect reads it. */
interface Reading {
  readonly dialect: Dialect;
  readonly titles: readonly CsvRecord[];
  readonly header: CsvRecord | undefined;
  /** The share of the records from the header on that have the usual number of cells. */
  readonly agreement: number;
  /** All its records of several lines look like rows that stray quotes have joined. */
  readonly hasSwallowedRows: boolean;
}

function recordsOf(sample: string, dialect: Dialect, from: number): CsvRecord[] {
  const records: CsvRecord[] = [];
  for (const record of new RecordReader(dialect).read(sample)) {
    if (record.line < from || isBlank(record) || (!record.fault && record.cells.every(isEmptyCell))) continue;
    if (records.push(record) === SAMPLE_RECORDS) break;
  }
  return records;
}

function usualWidth(records: readonly CsvRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0]?.[0] ?? 0;
}

/** Short, distinct words, as opposed to values. */
function looksLikeNames({ cells }: CsvRecord): boolean {
  const names = cells.filter((cell) => !isEmptyCell(cell)).map((cell) => cell ?? "");
  const isName = (cell: string): boolean => cell.length <= 80 && !/[a-z]{3}[.!]$/.test(cell);
  return (
    names.length > 1 && new Set(names).size === names.length && names.every(isName) && !NUMBER.test(names[0] ?? "")
  );
}

/** A title is one cell, a comment, or a line of another width that a gap sets apart from the table. */
function titleCount(records: readonly CsvRecord[], width: number): number {
  const isCaption = ({ cells, raw }: CsvRecord): boolean =>
    (!isEmptyCell(cells[0]) && cells.slice(1).every(isEmptyCell)) || (raw.startsWith("#") && cells.length !== width);
  const count = records.findIndex((record) => record.cells.length === width && !isCaption(record));
  const header = records[count];
  if (!header || count > MOST_TITLE_LINES || !looksLikeNames(header)) return 0;
  const titles = records.slice(0, count);
  const isApart = header.line > (titles[0]?.line ?? 0) + count;
  return isApart || titles.every(isCaption) ? count : 0;
}

/** Above a single column, only comments can be told from the header. */
function commentCount(records: readonly CsvRecord[]): number {
  const count = records.findIndex(({ raw }) => !raw.startsWith("# "));
  return count > 0 && /^[\w.-]+$/.test(records[count]?.raw ?? "") ? count : 0;
}

function readingOf(sample: string, dialect: Dialect, from: number, isHeaderKnown: boolean): Reading {
  const records = recordsOf(sample, dialect, from);
  const width = usualWidth(records);
  const titles = records.splice(0, isHeaderKnown ? 0 : width < 2 ? commentCount(records) : titleCount(records, width));
  const agreement = records.filter(({ cells }) => cells.length === Math.max(2, width)).length / records.length;
  const long = dialect.delimiter === "\t" ? records.filter(({ raw }) => /[\r\n]/.test(raw)) : [];
  const hasSwallowedRows = long.length > 0 && long.every((record) => swallowsRows(record, width));
  return { dialect, titles, header: records[0], agreement, hasSwallowedRows };
}

const named = (delimiter: string): string => (delimiter === "\t" ? "tabs" : JSON.stringify(delimiter));

/** The one that gives a header of several cells and the most even rows. With none, the file has one column. */
function bestOf(readings: readonly Reading[], usual: string): Reading | undefined {
  const isWorse = (a: Reading, b: Reading): number =>
    b.agreement - a.agreement ||
    a.titles.length - b.titles.length ||
    Number(a.hasSwallowedRows) - Number(b.hasSwallowedRows);
  const [best, ...others] = readings.filter(({ header }) => (header?.cells.length ?? 0) > 1).sort(isWorse);
  if (!best) return readings.find(({ dialect }) => dialect.delimiter === usual) ?? readings[0];
  const { delimiter } = best.dialect;
  const rival = others.find((other) => isWorse(best, other) === 0 && other.dialect.delimiter !== delimiter);
  // Texts seldom hold a tab, so tabs that line up are no chance.
  if (!rival || delimiter === "\t") return best;
  const choices = `${named(delimiter)} or by ${named(rival.dialect.delimiter)}`;
  throw new InputError(`its cells may be parted by ${choices}. Say which with --delimiter.`);
}

function refuseDoubtfulHeader({ titles, header }: Reading): void {
  if (!header) return;
  const [title] = titles;
  if (title && header.line === title.line + 1 && /^[\w.-]+$/.test(title.raw)) {
    throw new InputError(
      `line ${title.line} may be a title, or the header of a single column. Name the header's line with --header-line.`,
    );
  }
  // pandas numbers the columns that have no names.
  const isNumbered = header.cells.length > 1 && header.cells.every((cell, at) => cell === String(at));
  if (isNumbered || !NUMBER.test(header.cells[0] ?? "")) return;
  throw new InputError(
    `line ${header.line} starts with a number, so it may be a header or a row. ` +
      `Give --header-line ${header.line}, or --header-line 0 if there is no header.`,
  );
}

/** `sample` is the file's first lines, without a byte-order mark. */
export function layoutOf(sample: string, name: string, settings: ReadSettings): Layout {
  // Excel's way to declare the delimiter.
  const declared = /^"?sep=([^\r\n])"?[\r\n]/i.exec(sample)?.[1];
  const given = settings.delimiter ?? declared;
  const from = Math.max(settings.headerLine ?? 0, declared === undefined ? 1 : 2);
  const dialects = (given === undefined ? DELIMITERS : [given]).flatMap((delimiter) => {
    // Many a TSV file has no quoting at all.
    const choices = settings.quotes !== undefined ? [settings.quotes] : delimiter === "\t" ? [true, false] : [true];
    return choices.map((hasQuotes) => ({ delimiter, hasQuotes, skipsSpaces: false }));
  });
  const readings = dialects.map((dialect) => readingOf(sample, dialect, from, settings.headerLine !== undefined));
  const best = bestOf(readings, /\.tsv$/i.test(withoutCompression(name)) ? "\t" : ",");
  if (!best) throw new Error("No dialect was tried.");
  if (settings.headerLine === undefined) refuseDoubtfulHeader(best);

  const { dialect, header, titles } = best;
  const later = header?.cells.slice(1) ?? [];
  const skipsSpaces = later.length > 0 && dialect.delimiter !== " " && later.every((cell) => cell?.startsWith(" "));
  const headerLine = settings.headerLine === 0 ? 0 : (header?.line ?? from);
  // A line that names groups of columns leaves gaps, where pandas leaves only the first cell empty.
  const hasGaps = later.some((cell, at) => isEmptyCell(cell) && !isEmptyCell(later[at + 1]));
  const mayBeTitle = later.length === 0 && /^[#`]|\S\s+\S/.test(header?.raw ?? "");
  const notices = [
    mayBeTitle &&
      settings.headerLine === undefined &&
      `it has one column, and line ${headerLine} is taken for its name. If that is a title or a row, give --header-line.`,
    hasGaps &&
      settings.headerLine === undefined &&
      `its header, line ${headerLine}, leaves columns without a name. If the names are further down, give --header-line.`,
    titles.length > 0 &&
      `its header is taken to be line ${headerLine}, and what is above is left out. If that is wrong, give --header-line.`,
    !dialect.hasQuotes &&
      settings.quotes === undefined &&
      "its quotes do not pair up within their rows, and are read as plain text. If that is wrong, give --quotes true.",
  ].filter((notice) => notice !== false);
  return { dialect: { ...dialect, skipsSpaces }, headerLine, notices };
}
