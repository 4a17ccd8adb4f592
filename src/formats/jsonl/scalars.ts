// Which types hold a JSON number or string unchanged.
import type { Shape } from "./shape.js";

const MAX_DECIMAL_DIGITS = 38;
/** A double holds every integer of this many digits. */
export const SAFE_DIGITS = 15;

/** Narrows `shape.fits` by one number, as it is spelt. */
export function noteNumber({ fits }: Shape, text: string): void {
  if (!/^-?\d+$/.test(text)) {
    fits.int64 = fits.uint64 = fits.decimal = false;
    if (!text.endsWith("Infinity") && Math.abs(Number(text)) === Infinity) fits.double = false;
    return;
  }
  const isNegative = text.startsWith("-");
  const digits = text.length - (isNegative ? 1 : 0);
  if (isNegative) fits.uint64 = false;
  if (digits > MAX_DECIMAL_DIGITS) {
    fits.int64 = fits.uint64 = fits.decimal = fits.double = false;
  } else if (digits > SAFE_DIGITS) {
    const value = BigInt(text);
    fits.int64 &&= BigInt.asIntN(64, value) === value;
    fits.uint64 &&= BigInt.asUintN(64, value) === value;
    fits.double &&= value <= 2n ** 53n && value >= -(2n ** 53n);
  }
}

const HOUR = "(?:[01]\\d|2[0-3])";
const TIME = new RegExp(
  `^(\\d{4})-(\\d\\d)-(\\d\\d)(?:[T ]${HOUR}(?::[0-5]\\d){0,2}(?:Z|[+-]${HOUR}(?::?[0-5]\\d)?)?)?$`,
);

/** An ISO date, or a time of whole seconds with or without an offset: the strings that pyarrow takes for times. */
export function isTime(text: string): boolean {
  const match = TIME.exec(text);
  if (!match) return false;
  const [year, month, day] = [Number(match[1]), Number(match[2]), Number(match[3])];
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return day >= 1 && day <= ([31, isLeap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0);
}
