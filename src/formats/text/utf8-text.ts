// From bytes in some encoding to UTF-8.
import { isAscii } from "node:buffer";
import { InputError } from "../../errors.js";
import { peek } from "./bytes.js";
import type { Chunks } from "./chunks.js";
import * as pages from "./code-pages.js";

/** The encoding is judged by so many bytes, from the first that is not ASCII. */
const SAMPLE_BYTES = 1 << 16;
/** No UTF-8 has this byte. It stands where a character could not be decoded, so that its line is found and named. */
const UNDECODED = Buffer.of(0xff);

/** The hex of the first bytes of files that are taken for text by mistake. */
const SIGNATURES: readonly [RegExp, string][] = [
  [/^(fffe0000|0000feff|000000(?!00)|(?!00)..000000)/, "UTF-32 text"],
  [/^504b0304/, "a zip archive or a workbook"],
  [/^d0cf11e0/, "an old Office file"],
  [/^50415231(15|$)/, "a parquet file"],
  [/^28b52ffd/, "compressed with zstd"],
  [/^425a683.31/, "compressed with bzip2"],
  [/^fd377a58/, "compressed with xz"],
];

/** What to do with a text that is not Unicode. */
export interface Fallback {
  readonly encoding?: string | undefined;
  readonly notice: (clause: string) => void;
}

function marked(text: string, undecoded: RegExp): Buffer {
  const parts = text.split(undecoded).map((part) => Buffer.from(part));
  return Buffer.concat(parts.flatMap((part, at) => (at === 0 ? part : [UNDECODED, part])));
}

/** Without a last character that may be cut in two. */
function wholeCharacters(bytes: Buffer): Buffer {
  if (bytes.length < SAMPLE_BYTES) return bytes;
  let end = SAMPLE_BYTES - 1;
  while (end > SAMPLE_BYTES - 4 && ((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
  return bytes.subarray(0, end);
}

/**
 * A text as UTF-8, with any byte-order mark still in it. What could not be decoded stays invalid, for the reader to find
 * and to blame on a line with {@link fault}.
 */
export class Utf8Text implements Chunks {
  /** What follows the name of a line that is not valid. */
  fault: string;
  /** Whether the bytes so far have turned out not to be UTF-8. */
  isTranscoded = false;
  readonly #chunks: Chunks;
  readonly #fallback: Fallback | undefined;

  constructor(chunks: Chunks, fallback?: Fallback) {
    this.#chunks = chunks;
    this.#fallback = fallback;
    this.fault = fallback
      ? "is not valid UTF-8, as the text around it is: the file is damaged, or mixes encodings. Mend or remove it."
      : "is not valid UTF-8: the file is damaged, or in an encoding such as Latin-1. Save it as UTF-8.";
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    const [head, whole] = await peek(this.#chunks, 5);
    const start = head.toString("hex", 0, 5);
    const encoding = this.#fallback?.encoding ?? "";
    const other = SIGNATURES.find(([signature]) => signature.test(start));
    const isUtf32 = /^utf[-_]?32/i.test(encoding) && other?.[1] === "UTF-32 text";
    if (other && !isUtf32)
      throw new InputError(`it is ${other[1]}, whatever its name says. Save it as plain UTF-8 text.`);
    if (isUtf32) yield* this.#decoded(whole, encoding);
    // Without a mark, UTF-16 shows in the zero byte of its first character, if that is ASCII.
    else if (/^(fffe|(?!00)..00)/.test(start)) yield* this.#fromUtf16(whole, "little");
    else if (/^(feff|00(?!00))/.test(start)) yield* this.#fromUtf16(whole, "big");
    else if (!this.#fallback || start.startsWith("efbbbf") || /^utf[-_]?8$/i.test(encoding)) yield* whole;
    // These pass for UTF-8, so only the user can tell.
    else if (/^(utf[-_]?16|iso[-_]2022)/i.test(encoding)) yield* this.#decoded(whole, encoding);
    else yield* this.#judged(whole, this.#fallback);
  }

  /** ASCII is the same in all the encodings that are left, so the choice waits for another byte. */
  async *#judged(chunks: Chunks, fallback: Fallback): Chunks {
    const iterator = chunks[Symbol.asyncIterator]();
    async function* startingWith(first: Buffer): Chunks {
      yield first;
      yield* { [Symbol.asyncIterator]: () => iterator };
    }
    try {
      for (let next; !(next = await iterator.next()).done;) {
        const chunk = next.value;
        const plain = isAscii(chunk) ? chunk.length : chunk.findIndex((byte) => byte > 0x7f);
        yield chunk.subarray(0, plain);
        if (plain === chunk.length) continue;
        const [head, rest] = await peek(startingWith(chunk.subarray(plain)), SAMPLE_BYTES);
        yield* this.#bySample(wholeCharacters(head), rest, fallback);
        return;
      }
    } finally {
      await iterator.return?.();
    }
  }

  #bySample(sample: Buffer, chunks: Chunks, { encoding, notice }: Fallback): Chunks {
    if (pages.isMostlyUtf8(sample)) return chunks;
    if (encoding !== undefined) return this.#decoded(chunks, encoding);
    if (!pages.isPlausiblyWestern(pages.decodeWhole(sample, "windows-1252"))) {
      throw new InputError(`it is not UTF-8, and does not look like Windows-1252. ${pages.NAME_ENCODING}`);
    }
    notice(pages.READ_AS_WESTERN);
    return this.#decoded(chunks, "windows-1252", pages.NOT_WESTERN);
  }

  async *#decoded(chunks: Chunks, encoding: string, undecoded = /\ufffd/): Chunks {
    const decoder = pages.decoderOf(encoding);
    if (!decoder) throw new Error(`There is no encoding "${encoding}".`);
    this.isTranscoded = true;
    this.fault = `is not valid ${decoder.name}: the file is damaged, mixes encodings, or needs another --encoding.`;
    for await (const chunk of chunks) yield marked(decoder.decode(chunk), undecoded);
    yield marked(decoder.decode(), undecoded);
  }

  async *#fromUtf16(chunks: Chunks, order: "little" | "big"): Chunks {
    this.isTranscoded = true;
    this.fault = "is not valid UTF-16: it has half of a character. Mend or remove it.";
    let rest = Buffer.alloc(0);
    for await (const chunk of chunks) {
      const bytes = Buffer.concat([rest, chunk]);
      let end = bytes.length & ~1;
      const endsInHighSurrogate = ((bytes[end - (order === "big" ? 2 : 1)] ?? 0) & 0xfc) === 0xd8;
      if (endsInHighSurrogate) end -= 2;
      rest = bytes.subarray(end);
      const units = bytes.subarray(0, end);
      yield marked((order === "big" ? units.swap16() : units).toString("utf16le"), /\p{Surrogate}/u);
    }
    if (rest.length > 0) yield UNDECODED;
  }
}
