import { hash } from "node:crypto";
import { createRequire } from "node:module";

const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const BECH32 = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
const BECH32_GENERATOR = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3];

/** ISO/IEC 7812. */
export function passesLuhn(digits: string): boolean {
  const weighed = (digit: string, at: number): number =>
    (digits.length - at) % 2 === 1 ? Number(digit) : (Number(digit) * 2) % 9 || Number(digit);
  return Array.from(digits, weighed).reduce((a, b) => a + b, 0) % 10 === 0;
}

/** The start of a candidate that is an IBAN. Its country says where it ends, since capitals may follow. */
export function leadingIban(candidate: string): string | undefined {
  const { countrySpecs, isValidIBAN } = createRequire(import.meta.url)("ibantools") as typeof import("ibantools");
  const length = countrySpecs[candidate.slice(0, 2).toUpperCase()]?.chars;
  const [start] = (length && new RegExp(`^(?:\\W?\\w){${length}}(?!\\w)`).exec(candidate)) || [];
  return start && isValidIBAN(start.replace(/\W/g, "").toUpperCase()) ? start : undefined;
}

/** Base58Check, or BIP 173 and 350. */
export function isBitcoinAddress(address: string): boolean {
  if (address.startsWith("bc1")) {
    const values = [3, 3, 0, 2, 3, ...Array.from(address.slice(3), (character) => BECH32.indexOf(character))];
    const step = (sum: number, value: number): number =>
      BECH32_GENERATOR.reduce(
        (next, term, bit) => ((sum >> (25 + bit)) & 1 ? next ^ term : next),
        ((sum & 0x1ffffff) << 5) ^ value,
      );
    return [1, 0x2bc830a3].includes(values.reduce(step, 1));
  }
  const number = Array.from(address).reduce((sum, character) => sum * 58n + BigInt(BASE58.indexOf(character)), 0n);
  const bytes = Buffer.from(number.toString(16).padStart(50, "0"), "hex");
  const digest = hash("sha256", hash("sha256", bytes.subarray(0, 21), "buffer"), "buffer");
  return digest.subarray(0, 4).equals(bytes.subarray(21));
}
