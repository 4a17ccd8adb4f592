// Finds the encoding of a text from the web, where a label may be missing or wrong, and a text may be cut anywhere.
import { isAscii, isUtf8 } from "node:buffer";
import * as pages from "./code-pages.js";
import { EncodingScores, isScored } from "./encoding-scores.js";
import { isGenericType, looksBinary } from "./media-type.js";

export interface WebText {
  /** Valid, and without a byte-order mark. */
  readonly utf8: Buffer;
  /** What was assumed or changed, in a clause that follows the document's name. */
  readonly notice?: string | undefined;
  /** The encoding, if it was guessed. */
  readonly guess?: string | undefined;
}

const WESTERN = "windows-1252";
const ESCAPE = 0x1b;

/** Where browsers look for a declaration first, and how far they go on. */
const DECLARATION_BYTES = 1 << 14;
const DECLARATION = /<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)|^<\?xml[^<>]*?encoding\s*=\s*["']([\w.:-]+)/i;

/** What the server and then the page say, if those are encodings. A page whose tags read as ASCII is not UTF-16. */
function declarations(bytes: Buffer, contentType = ""): string[] {
  const served = /charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
  const isPage = /html|xml/i.test(contentType) || isGenericType(contentType);
  const head = isPage ? bytes.toString("latin1", 0, DECLARATION_BYTES) : "";
  const [, meta, xml] = DECLARATION.exec(head.replace(/<!--[^]*?(?:-->|$)/g, "")) ?? [];
  const labels = [served, (meta ?? xml)?.replace(/^(utf-?16|unicode).*/i, "utf-8")];
  return labels.flatMap((label) => (label === undefined ? [] : (pages.decoderOf(label)?.name ?? [])));
}

/** UTF-16 by its byte-order mark or its first tag, or by its label if the bytes bear that out. */
function utf16Of(bytes: Buffer, contentType = ""): string | undefined {
  const start = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
  if (start === 0xfffe || start === 0x3c00) return "utf-16le";
  if (start === 0xfeff || start === 0x003c) return "utf-16be";
  const label = /charset\s*=\s*["']?(utf-?16|ucs-2|unicode(?![\w-]))-?(be)?/i.exec(contentType);
  if (!label || !/[\0-\x08]/.test(bytes.toString("latin1", 0, DECLARATION_BYTES))) return undefined;
  return label[2] || bytes[0] === 0 ? "utf-16be" : "utf-16le";
}

const hasMarkAt = (bytes: Buffer, at: number): boolean =>
  bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf;

function withoutMark(utf8: Buffer): Buffer {
  let start = 0;
  while (hasMarkAt(utf8, start)) start += 3;
  return start === 0 ? utf8 : utf8.subarray(start);
}

/** As in a browser, bad bytes become U+FFFD. */
function decodedAs(encoding: string, bytes: Buffer): WebText {
  const text = encoding === "utf-8" ? bytes.toString() : pages.decodeWhole(bytes, encoding);
  const name = encoding === "utf-8" ? "UTF-8" : encoding;
  const notice = text.includes("\ufffd") ? `it has bytes that are not valid ${name}. They became U+FFFD.` : undefined;
  return { utf8: withoutMark(Buffer.from(text)), notice };
}

function guessedAs(encoding: string, bytes: Buffer, label?: string): WebText {
  const cause = label === undefined ? "it is not UTF-8" : `it is not the ${label} that it declares`;
  const notice =
    encoding === WESTERN && label === undefined
      ? pages.READ_AS_WESTERN
      : `${cause}, and is read as ${encoding}, which is a guess. If that is wrong, give --encoding.`;
  return { utf8: decodedAs(encoding, bytes).utf8, notice, guess: encoding };
}

/** ISO-2022-JP passes for ASCII, and shows in the escape sequences that start its Japanese. */
function asIso2022(bytes: Buffer, contentType: string | undefined): WebText | undefined {
  if (!bytes.includes(ESCAPE) || !isAscii(bytes)) return undefined;
  if (declarations(bytes, contentType).includes("iso-2022-jp")) return decodedAs("iso-2022-jp", bytes);
  const isJapanese = bytes.includes("\x1b$B") && !decodedAs("iso-2022-jp", bytes).notice;
  return isJapanese ? guessedAs("iso-2022-jp", bytes) : undefined;
}

const CUT_CHARACTER = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/;
/** A word that ends in a letter of Latin-1, other than the three that most often start a character of UTF-8. */
const LAST_ACCENT = /[A-Za-z][\xc4-\xe1\xe3-\xf4]$/;

/** Whether bytes that are not valid are UTF-8 all the same. `label` is the legacy encoding that they declare. */
function isDamagedUtf8(bytes: Buffer, label: string | undefined): boolean {
  if (hasMarkAt(bytes, 0)) return true;
  const end = bytes.toString("latin1", Math.max(0, bytes.length - 3));
  const cut = CUT_CHARACTER.exec(end)?.[0].length ?? 0;
  const whole = bytes.subarray(0, bytes.length - cut);
  if (isAscii(whole)) return label === undefined ? !LAST_ACCENT.test(end) : label === WESTERN && cut > 1;
  if (label === undefined) return pages.isMostlyUtf8(whole);
  let [good, bad] = [0, 0];
  const text = whole.toString();
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit === 0xfffd) bad++;
    else if (unit > 0x7f) good++;
  }
  // Western text is next to never valid UTF-8 by chance, but a few characters of Chinese or Thai may well be.
  return label === WESTERN ? good >= bad : good >= 3 * Math.max(1, bad);
}

/** A lower score is no evidence of anything. */
const LEAST_SCORE = 0.06;
/** It takes this score, from so many bytes that are not ASCII, to overrule a label. */
const OVERRULING = { score: 0.1, evidence: 4, evidenceIfChosen: 16 };
/** A label stands if it has this share of the best score, and so does Windows-1252 for a text without a label. */
const STANDING_SHARE = { label: 0.5, western: 0.7 };
/** A label with no score stands if at most this share of the sample's bytes is not valid in it, unless another is clear. */
const MOST_BAD_SHARE = 0.03;
const CLEAR_SCORE = 0.25;

function isOverruled(label: string, scores: EncodingScores): boolean {
  const best = scores.ranked[0]?.score ?? 0;
  if (best < OVERRULING.score || scores.evidence < OVERRULING.evidence) return false;
  const share = scores.shareOfBest(label);
  const isClear = best >= CLEAR_SCORE;
  // Servers say Latin-1 by default, but somebody has chosen any other label, so a word or two do not overrule that.
  const mayYield = label === WESTERN || scores.evidence >= OVERRULING.evidenceIfChosen;
  if (share !== undefined) return mayYield && share < STANDING_SHARE.label;
  const bad = pages.lengthOfAll(scores.readAs(label), /[\ufffd\x80-\x9f]+/g);
  return bad > 1 + MOST_BAD_SHARE * scores.evidence || (isClear && (bad > 0 || (mayYield && isScored(label))));
}

function guessOf(bytes: Buffer, scores: EncodingScores): string | undefined {
  const [best] = scores.ranked;
  const isWestern = pages.isPlausiblyWestern(pages.decodeWhole(bytes, WESTERN));
  if (!best || best.score < LEAST_SCORE) return isWestern ? WESTERN : undefined;
  const share = scores.shareOfBest(WESTERN) ?? 0;
  // The detector has no model of Albanian, and takes its two accented letters for Lithuanian's.
  const isBeyondDetector = scores.evidence < 2 || !/(?![ëç])[À-ÿ]|[^\0-\x7f]{3}/i.test(scores.readAs(WESTERN));
  return share === 1 || (isWestern && (isBeyondDetector || share >= STANDING_SHARE.western)) ? WESTERN : best.encoding;
}

/** Any byte but ASCII and those that Windows-1252, -1250 and -1254 read alike; or three in a row, as other scripts have. */
const TELLS_ENCODINGS_APART =
  /[^\0-\x7f\x80\x82\x84\x85\x91-\x97\x99\xa0§©«\xad®°´µ·»ÁÂÄÇÉËÍÎÓÔÖ×ÚÜßáâäçéëíîóôöúü]|[À-ÿ]{3}/;

/** Most legacy pages are, and the detector, which is slow to load and to run, could not change how they are read. */
function isPlainlyWestern(bytes: Buffer): boolean {
  return !TELLS_ENCODINGS_APART.test(bytes.toString("latin1"));
}

function fromLegacy(bytes: Buffer, labels: readonly string[], encoding: string | undefined): WebText | undefined {
  if (looksBinary(bytes)) return undefined;
  const [first] = labels;
  if (first === undefined && encoding !== undefined) return decodedAs(encoding, bytes);
  if (first === WESTERN && labels.every((label) => label === first) && isPlainlyWestern(bytes))
    return decodedAs(first, bytes);
  const scores = new EncodingScores(bytes);
  // Many servers say Latin-1 of every page, so the page's own word comes first if the detector prefers it.
  const [, second] = labels;
  const prefersPage =
    first === WESTERN && second && (scores.shareOfBest(second) ?? 0) > (scores.shareOfBest(first) ?? 0);
  const label = (prefersPage ? [second] : labels).find((own) => !isOverruled(own, scores));
  if (label !== undefined) return decodedAs(label, bytes);
  if (first !== undefined && encoding !== undefined) {
    if (/^utf[-_]?8$/i.test(encoding)) return decodedAs(first, bytes);
    const notice = `it does not look like the ${first} that it declares, and is read by --encoding.`;
    return { ...decodedAs(encoding, bytes), notice };
  }
  const guess = guessOf(bytes, scores) ?? first;
  if (guess === undefined) return undefined;
  return guess === first ? decodedAs(first, bytes) : guessedAs(guess, bytes, first);
}

/**
 * The encoding is the first that fits: UTF-16, UTF-8 even with some damage, what the server or the page declares, the
 * user's `encoding`, or a guess. Gives nothing if none does.
 */
export function decodeWebText(
  bytes: Buffer,
  contentType: string | undefined,
  encoding: string | undefined,
): WebText | undefined {
  const utf16 = utf16Of(bytes, contentType);
  if (utf16) return decodedAs(utf16, bytes);
  if (isUtf8(bytes)) return asIso2022(bytes, contentType) ?? { utf8: withoutMark(bytes) };
  const labels = declarations(bytes, contentType).filter((name) => !/^utf-(8|16)/.test(name));
  return isDamagedUtf8(bytes, labels[0]) ? decodedAs("utf-8", bytes) : fromLegacy(bytes, labels, encoding);
}
