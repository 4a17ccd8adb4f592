// How well each legacy encoding fits a page, by jschardet's models of languages.
import { createRequire } from "node:module";
import { decodeWhole, lengthOfAll } from "./code-pages.js";

const require = createRequire(import.meta.url);

/** The encodings that are guessed, by the detector's name and the web's. Rarer ones would mostly be wrong guesses. */
const CANDIDATES: ReadonlyMap<string, string> = new Map([
  ...[1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874].map((n) => [`cp${n}`, `windows-${n}`] as const),
  ...[2, 5, 7].map((n) => [`iso8859-${n}`, `iso-8859-${n}`] as const),
  ["koi8-r", "koi8-r"],
  ["koi8-u", "koi8-u"],
  ["cp866", "ibm866"],
  ["cp932", "shift_jis"],
  ["euc_jis_2004", "euc-jp"],
  ["cp949", "euc-kr"],
  ["gb18030", "gb18030"],
  ["big5hkscs", "big5"],
]);

/** Whether the detector would give this encoding a score, for a text that fits it. */
export function isScored(encoding: string): boolean {
  return encoding === "gbk" || [...CANDIDATES.values()].includes(encoding);
}

const SEARCHED_BYTES = 1 << 20;
const SAMPLE_BYTES = 2048;
/** The ASCII that is kept on each side of other bytes. It tells the language, but more of it would drown them. */
const CONTEXT_BYTES = 24;
const LONG_ASCII = new RegExp(String.raw`[ -~]{${2 * CONTEXT_BYTES + 2},}`, "g");
/** No encoding has a delimiter of markup or a control byte within a character. */
const STRETCH = /[^<>"\0-\x1f]+/g;

/** The stretches of a page that are not all ASCII, without their markup, as one character for each byte. */
function sampleOf(bytes: Buffer): string[] {
  let first = 0;
  while ((bytes[first] ?? 0x80) < 0x80) first++;
  const text = bytes.toString("latin1", Math.max(0, first - CONTEXT_BYTES), first + SEARCHED_BYTES);
  const stretches = new Set<string>();
  let size = 0;
  for (const [stretch] of text.matchAll(STRETCH)) {
    if (!/[\x80-\xff]/.test(stretch)) continue;
    const short = stretch
      .replace(LONG_ASCII, (run) => `${run.slice(0, CONTEXT_BYTES)} ${run.slice(-CONTEXT_BYTES)}`)
      .slice(0, SAMPLE_BYTES);
    if (stretches.has(short)) continue;
    stretches.add(short);
    if ((size += short.length) >= SAMPLE_BYTES) break;
  }
  return [...stretches];
}

export interface Score {
  readonly encoding: string;
  /** From 0 to 1. A sentence in its true encoding gets 0.1 to 0.5, and random bytes get 0.03 at most. */
  readonly score: number;
}

function scoresOf(stretches: readonly string[]): Score[] {
  const { chardet } = require("jschardet") as typeof import("jschardet");
  const options = { includeEncodings: CANDIDATES.keys(), compatNames: false, ignoreThreshold: true };
  return chardet.detectAll(Buffer.from(stretches.join("\n"), "latin1"), options).flatMap((result) => {
    const encoding = CANDIDATES.get(result.encoding ?? "");
    // Without a language, the result is the detector's default or a declaration that it has come across.
    return encoding === undefined || result.language === null ? [] : { encoding, score: result.confidence };
  });
}

/** Below this score, a part of the sample is tried. */
const CLEAR_SCORE = 0.15;

/** The scores of the encodings for one page that is not ASCII. */
export class EncodingScores {
  /** The best first. An encoding in which the sample is not valid has no score. */
  readonly ranked: readonly Score[];
  /** How many bytes of the sample are not ASCII. */
  readonly evidence: number;
  readonly #sample: Buffer;

  constructor(bytes: Buffer) {
    const whole = sampleOf(bytes);
    let [stretches, ranked] = [whole, scoresOf(whole)];
    // One bad byte rules the true encoding out, but only for the half of the sample that has it.
    if ((ranked[0]?.score ?? 0) < CLEAR_SCORE && whole.length > 1) {
      for (const half of [whole.slice(0, whole.length >> 1), whole.slice(whole.length >> 1)]) {
        const own = scoresOf(half);
        const isNew = !ranked.some(({ encoding }) => encoding === own[0]?.encoding);
        if (isNew && (own[0]?.score ?? 0) >= CLEAR_SCORE) [stretches, ranked] = [half, own];
      }
    }
    const sample = stretches.join("\n");
    this.ranked = ranked;
    this.evidence = lengthOfAll(sample, /[\x80-\xff]+/g);
    this.#sample = Buffer.from(sample, "latin1");
  }

  /** The sample as this encoding reads it. */
  readAs(encoding: string): string {
    return decodeWhole(this.#sample, encoding);
  }

  /** The score of any encoding that reads the sample as this one does, as a share of the best score. */
  shareOfBest(encoding: string): number | undefined {
    const text = this.readAs(encoding);
    const same = this.ranked.find((other) => this.readAs(other.encoding) === text);
    return same && same.score / (this.ranked[0]?.score || 1);
  }
}
