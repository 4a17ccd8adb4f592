// Encodings other than Unicode's.
import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";

/** Loads a library on demand without a promise, since SQL functions decode too. */
const require = createRequire(import.meta.url);

/** Takes a text's bytes in order, and then nothing. What it cannot decode becomes U+FFFD. */
export type Decode = (bytes?: Buffer) => string;

/** By the web's names, under which Latin-1 is Windows-1252, and then by iconv's, which has the DOS pages. */
export function decoderOf(label: string): { name: string; decode: Decode } | undefined {
  // Not Node's own, which in Node 20 reads Windows-1252 as Latin-1.
  const { normalizeEncoding, TextDecoder } =
    require("@exodus/bytes/encoding.js") as typeof import("@exodus/bytes/encoding.js");
  const name = [label, label.replaceAll("_", "-")].map(normalizeEncoding).find(Boolean);
  if (name && name !== "replacement") {
    const decoder = new TextDecoder(name);
    return { name, decode: (bytes) => decoder.decode(bytes, { stream: bytes !== undefined }) };
  }
  const iconv = require("iconv-lite") as typeof import("iconv-lite");
  if (/^(base64|hex|binary)$/i.test(label) || !iconv.encodingExists(label)) return undefined;
  const decoder = iconv.getDecoder(label);
  return { name: label, decode: (bytes) => (bytes ? decoder.write(bytes) : (decoder.end() ?? "")) };
}

/** A whole text, in an encoding that {@link decoderOf} knows. */
export function decodeWhole(bytes: Buffer, encoding: string): string {
  const decoder = decoderOf(encoding);
  if (!decoder) throw new Error(`There is no encoding "${encoding}".`);
  return decoder.decode(bytes) + decoder.decode();
}

const CONTINUATION = String.raw`[\x80-\xbf]`;
const UTF8_SEQUENCE = new RegExp(
  String.raw`[\xc2-\xdf]${CONTINUATION}|[\xe0-\xef]${CONTINUATION}{2}|[\xf0-\xf4]${CONTINUATION}{3}`,
  "g",
);

export const lengthOfAll = (text: string, pattern: RegExp): number => text.length - text.replace(pattern, "").length;

/** Whether these bytes are UTF-8, whole or with some damage. The share that other encodings hit by chance is lower. */
export function isMostlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true;
  const text = bytes.toString("latin1");
  return lengthOfAll(text, UTF8_SEQUENCE) >= 0.65 * lengthOfAll(text, /[\x80-\xff]+/g);
}

/** What Windows-1252 makes of other scripts and of other pages for Latin: runs of accents, and signs within words. */
const ODD = new RegExp(
  [
    String.raw`[À-ÿ]{4,}|(?:[À-ÿ][^\0-\x7f]){2,}|[ƒ‚][^\0-\x7f]|ƒ`,
    String.raw`(?<=\p{Ll})[ŽŸŠŒÀ-ÖØ-Þ]`,
    String.raw`(?<=\p{L})[‚„†‡ˆ‰‹“”˜›¡-¬¯-³¶¸¹¼-¿](?=\p{Ll})`,
  ].join("|"),
  "gu",
);
/** Bytes that Windows-1252 lacks, and UTF-8 as it looks when read as that. */
export const NOT_WESTERN = /[\x80-\x9f]|(?<=[a-z])Ã(?=[^\0-\x7f])|â(?=€[^\0-\x7f])/g;

/** Whether bytes that were decoded as Windows-1252 look like a text in a language that uses it. */
export function isPlausiblyWestern(text: string): boolean {
  if (/[\0\x80-\x9f]/.test(text)) return false;
  return lengthOfAll(text, ODD) <= 0.1 * lengthOfAll(text, /[^\0-\x7f]+/g);
}

export const READ_AS_WESTERN = "it is not UTF-8, and is read as Windows-1252. If that is wrong, give --encoding.";
export const NAME_ENCODING = "Name its encoding with --encoding, such as windows-1251 or shift_jis.";
