// Which type holds all the cells of a column with their digits unchanged.
import { InputError } from "../../errors.js";
import { quoteText } from "../../sql-text.js";
import { quoted } from "../jsonl/shape.js";
import { isTextColumn, type ReadSettings } from "../read-settings.js";

type Mark = "." | ",";
const MARKS = [".", ","] as const;
const otherThan = (mark: Mark): Mark => (mark === "." ? "," : ".");

/** A double holds every number of this many digits. */
const SAFE_DIGITS = 15;
const LONGEST_NUMBER = 400;
/** Spaces of three widths, as UTF-8 read as Latin-1, and the Swiss apostrophe. They group only a number with a fraction. */
const SPACED = /^-?[1-9]\d{0,2}(?:(?: |\xc2\xa0|\xe2\x80\xaf|')\d{3})+[.,]\d+$/;
const INTEGER = /^(?:0|-?[1-9]\d*)$/;
const NOT_FINITE = /^(?:nan|-?inf(?:inity)?)$/i;

/** With no plus sign or leading zero, which ids have. An exponent needs a fraction or a sign: `12e3` may be hex. */
function numberPattern(mark: Mark): RegExp {
  const whole = String.raw`0|[1-9]\d*|[1-9]\d{0,2}(?:[${otherThan(mark)}]\d{3})+`;
  return new RegExp(String.raw`^-?(?:${whole})(?:[${mark}]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?$`);
}
const NUMBERS = { ".": numberPattern("."), ",": numberPattern(",") };

function keepsItsDigits(number: string): boolean {
  if (number.length <= SAFE_DIGITS && !/e/i.test(number)) return true;
  const digits = number.replace(/e.*|[-.]/gi, "").replace(/^0+|0+$/g, "");
  const value = Math.abs(Number(number));
  if (digits === "" || digits.length > 100) return digits === "";
  const spellings = [value.toExponential(), value.toExponential(digits.length - 1)];
  return spellings.some((spelling) => spelling.replace(/e.*|\./g, "") === digits);
}

/** What a column's numbers are if this is the decimal mark. */
interface Reading {
  fits: boolean;
  hasFraction: boolean;
  isGrouped: boolean;
  isExactAsDouble: boolean;
}

export class CsvColumn {
  readonly name: string;
  /** It has nothing but empty cells so far. */
  isEmpty = true;
  readonly #readings: Record<Mark, Reading>;
  #isBoolean = true;
  #isInt64 = true;
  #isText: boolean;
  #isSpaced = false;
  #hasDigits = false;
  #hasNotFinite = false;
  /** The first number with a mark in it. */
  #example: { readonly cell: string; readonly line: number } | undefined;

  constructor(name: string, settings: ReadSettings) {
    const reading = (): Reading => ({ fits: true, hasFraction: false, isGrouped: false, isExactAsDouble: true });
    this.name = name;
    this.#isText = isTextColumn(settings, name);
    this.#readings = { ".": reading(), ",": reading() };
  }

  /** Notes a cell that is not empty. */
  see(padded: string, line: number): void {
    this.isEmpty = false;
    if (this.#isText) return;
    let cell = padded.startsWith(" ") || padded.endsWith(" ") ? withoutSpaces(padded) : padded;
    if (cell === "") return;
    this.#isBoolean &&= /^(?:true|false)$/i.test(cell);
    if (cell.length <= SAFE_DIGITS && INTEGER.test(cell)) {
      this.#hasDigits = true;
      return;
    }
    if (NOT_FINITE.test(cell)) {
      this.#hasNotFinite = true;
      return;
    }
    if (cell.length < LONGEST_NUMBER && SPACED.test(cell)) {
      cell = cell.replace(/[^\d.,-]/g, "");
      this.#isSpaced = true;
    }
    for (const mark of MARKS) this.#seeAs(mark, cell);
    if (/[.,]/.test(cell)) this.#example ??= { cell, line };
    this.#hasDigits = true;
    this.#isText = !this.#isBoolean && !MARKS.some((mark) => this.#readings[mark].fits);
  }

  #seeAs(mark: Mark, cell: string): void {
    const reading = this.#readings[mark];
    reading.fits &&= cell.length < LONGEST_NUMBER && NUMBERS[mark].test(cell);
    if (!reading.fits) return;
    const number = cell.replaceAll(otherThan(mark), "").replace(",", ".");
    const isWhole = INTEGER.test(number);
    reading.isGrouped ||= number.length < cell.length;
    reading.hasFraction ||= !isWhole;
    if (isWhole) this.#isInt64 &&= BigInt.asIntN(64, BigInt(number)) === BigInt(number);
    reading.isExactAsDouble &&= isWhole ? Number.isSafeInteger(Number(number)) : keepsItsDigits(number);
  }

  /** The decimal mark, if its numbers can have only one. */
  get provenMark(): Mark | undefined {
    const [mark, other] = MARKS.filter((each) => this.#readings[each].fits);
    const isProven = !this.#isText && this.#example && mark && !other && this.#readings[mark].hasFraction;
    return isProven ? mark : undefined;
  }

  /** The SQL that gives the column from its cells' texts. */
  valueOf(cell: string, marks: Marks): string {
    const bare = this.#isSpaced ? `translate(${cell}, ${quoteText(" \u00a0\u202f'")}, '')` : `trim(${cell}, ' ')`;
    const present = `nullif(${bare}, '')`;
    if (this.#isText || !this.#hasDigits) return cell;
    if (this.#isBoolean) return `${present}::BOOLEAN`;
    const mark = this.#markOf(marks);
    if (mark === undefined) return cell;
    const { fits, hasFraction, isExactAsDouble } = this.#readings[mark];
    const number = this.#example
      ? `replace(replace(${present}, ${quoteText(otherThan(mark))}, ''), ',', '.')`
      : present;
    if (!fits) return cell;
    if (hasFraction || this.#hasNotFinite) return isExactAsDouble ? `${number}::DOUBLE` : cell;
    return this.#isInt64 ? `${number}::BIGINT` : cell;
  }

  /** Nothing if the column is to stay text. */
  #markOf({ given, ofFile, expectsComma }: Marks): Mark | undefined {
    const { ".": point, ",": comma } = this.#readings;
    if (given ?? !this.#example) return given ?? ".";
    const { provenMark } = this;
    if (provenMark === "." || (provenMark === "," && expectsComma)) return provenMark;
    // Groups of three alone, as in 192.168.100.200, need not be a number at all.
    if (provenMark === undefined && !(point.fits && comma.fits)) return undefined;
    if (provenMark === undefined && ofFile) return ofFile;
    if (provenMark === undefined && !expectsComma && !point.isGrouped) return ".";
    const { cell, line } = this.#example;
    const doubt = provenMark ? "be a decimal comma or part a list" : "start a fraction or group thousands";
    throw new InputError(
      `line ${line} has ${cell} in column ${quoted(this.name)}, whose mark may ${doubt}. ` +
        `Give --decimal-mark "," or ".", or name the column in --text-columns.`,
    );
  }
}

function withoutSpaces(cell: string): string {
  let [start, end] = [0, cell.length];
  while (cell[start] === " ") start++;
  while (end > start && cell[end - 1] === " ") end--;
  return cell.slice(start, end);
}

/** What is known of a file's decimal mark. */
export interface Marks {
  readonly given: Mark | undefined;
  /** The one that its columns prove, if they agree. */
  readonly ofFile: Mark | undefined;
  /** Spreadsheets write semicolons where the comma is the decimal mark. */
  readonly expectsComma: boolean;
}

export function marksOf(columns: readonly CsvColumn[], expectsComma: boolean, settings: ReadSettings): Marks {
  const [mark, other] = new Set(columns.flatMap(({ provenMark }) => provenMark ?? []));
  return { given: settings.decimalMark, ofFile: other ? undefined : mark, expectsComma };
}
