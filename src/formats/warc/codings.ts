// Undoes HTTP's codings (RFC 9110, section 8.4). Servers and crawlers name codings that a body does not have, and the
// reverse, so the bytes decide wherever they can.
import { brotliDecompressSync, constants, gunzipSync, inflateRawSync, inflateSync } from "node:zlib";
import { codeOf, InputError } from "../../errors.js";
import type { Expansion } from "../expansion.js";
import { tooLarge, type ReadSettings } from "../read-settings.js";
import { isMostlyUtf8 } from "../text/code-pages.js";
import { isTextType, looksBinary, startsAsHtml } from "../text/media-type.js";
import { unzstdWhole } from "../text/whole-zstd.js";
import { closedFrame, firstFrame, isZstd, type Frame } from "../text/zstd-frame.js";
import { withoutChunking, type Decoded } from "./chunked.js";

/** What a body is said to be. */
export interface Labels {
  /** In the order in which they were applied, in lower case. */
  readonly codings: readonly string[];
  readonly contentType: string | undefined;
  readonly isTruncated: boolean;
}

export interface Body extends Decoded {
  /** The coding that could not be undone. The bytes are still in it. */
  readonly packedAs?: string | undefined;
}

/** More layers than this are a trap, such as a file that unpacks to itself. */
const MOST_CODINGS = 8;
/** Compressed bytes of this length next to never lack a control character. */
const TELLING_BYTES = 128;

const ZLIB = { gzip: gunzipSync, deflate: inflateSync, rawDeflate: inflateRawSync, br: brotliDecompressSync };

/** The coding that a body shows by its first bytes. Brotli and raw deflate show none. */
function evidentCoding(bytes: Buffer): "gzip" | "zstd" | undefined {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) return "gzip";
  return isZstd(bytes) ? "zstd" : undefined;
}

/** RFC 9110's deflate has zlib's header, but some servers leave it out. */
const hasZlibHeader = ([first = 0, second = 0]: Buffer): boolean =>
  (first & 0x8f) === 8 && ((first << 8) + second) % 31 === 0;

/** Brotli often starts with an escape character, and a text does not. */
function looksLikeText(bytes: Buffer): boolean {
  if (bytes[0] === 0x1b || looksBinary(bytes)) return false;
  return bytes.length >= TELLING_BYTES || isMostlyUtf8(bytes) || startsAsHtml(bytes);
}

const isHeaderless = (coding: string): boolean => coding === "br" || coding === "deflate";

/** For a body that should be a text, and could not be unpacked. */
const seemsPacked = (bytes: Buffer, coding: string): boolean =>
  isHeaderless(coding) ? !looksLikeText(bytes) : looksBinary(bytes);

/** Decodes the bodies of one file, within the job's limits. */
export class BodyDecoder {
  readonly #settings: ReadSettings;
  readonly #expansion: Expansion;

  constructor(settings: ReadSettings, expansion: Expansion) {
    this.#settings = settings;
    this.#expansion = expansion;
  }

  /** Throws an InputError for a body past a limit. */
  async decode(stored: Buffer, { codings, contentType, isTruncated }: Labels): Promise<Body> {
    const left = [...codings];
    let [bytes, isCut] = [stored, false];
    for (let layers = 0; bytes.length > 0; layers++) {
      const evident = evidentCoding(bytes);
      // A compressed download stays as it is, but a text must have lost its header or been compressed twice.
      const coding = left.pop() ?? (isTextType(contentType) ? evident : undefined);
      if (coding === undefined) break;
      if (layers === MOST_CODINGS) return { bytes, isCut, packedAs: coding };
      const decoded: Decoded | undefined =
        coding === "chunked"
          ? withoutChunking(bytes, isTruncated || isCut)
          : await this.#unpack(bytes, evident ?? coding, isTruncated || isCut || isTextType(contentType));
      if (decoded) [bytes, isCut] = [decoded.bytes, isCut || decoded.isCut];
      else if (coding !== "chunked") {
        // Unless the bytes are still packed, the header is stale. An earlier coding in the list may yet fit them.
        if (evident || (left.length === 0 && isTextType(contentType) && seemsPacked(bytes, coding)))
          return { bytes, isCut, packedAs: evident ?? coding };
      }
    }
    return { bytes, isCut };
  }

  /** Gives nothing if the bytes are not in this coding, or are damaged, or are cut before anything comes of them. */
  async #unpack(bytes: Buffer, coding: string, mayBeCut: boolean): Promise<Decoded | undefined> {
    const decoded = coding === "zstd" ? await this.#unzstd(bytes) : this.#inflate(bytes, coding, mayBeCut);
    this.#expansion.add(decoded?.bytes.length ?? 0);
    return decoded?.isCut && decoded.bytes.length === 0 ? undefined : decoded;
  }

  #inflate(bytes: Buffer, coding: string, mayBeCut: boolean): Decoded | undefined {
    if (coding === "gzip" && evidentCoding(bytes)) return this.#zlib(bytes, "gzip", true);
    if (coding !== "br" && hasZlibHeader(bytes) && !looksLikeText(bytes)) return this.#zlib(bytes, "deflate", true);
    if (!isHeaderless(coding)) return undefined;
    // With no header to check, these two make something of many plain texts, unless the whole must be valid.
    return this.#zlib(bytes, coding === "br" ? "br" : "rawDeflate", mayBeCut && !looksLikeText(bytes));
  }

  #zlib(bytes: Buffer, format: keyof typeof ZLIB, mayBeCut: boolean): Decoded | undefined {
    const flush = format === "br" ? constants.BROTLI_OPERATION_FLUSH : constants.Z_SYNC_FLUSH;
    for (const isCut of mayBeCut ? [false, true] : [false]) {
      const options = {
        info: true,
        maxOutputLength: this.#settings.maxDocumentSize,
        ...(isCut && { finishFlush: flush }),
      };
      try {
        const { buffer, engine } = ZLIB[format](bytes, options) as unknown as ZlibResult;
        // What follows the end of a stream without a checksum shows that it ended by chance, unless it is only padding.
        const hasChecksum = format === "gzip" || format === "deflate";
        const isAll = hasChecksum || bytes.subarray(engine.bytesWritten).every((byte) => byte <= 0x20);
        return isAll && (hasChecksum || buffer.length > 0 || !looksLikeText(bytes))
          ? { bytes: buffer, isCut }
          : undefined;
      } catch (error) {
        if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw this.#tooLarge();
        if (codeOf(error) !== "Z_BUF_ERROR") return undefined;
      }
    }
    return undefined;
  }

  async #unzstd(bytes: Buffer): Promise<Decoded | undefined> {
    if (!isZstd(bytes)) return undefined;
    const frames: Frame[] = [];
    for (
      let rest = bytes, frame;
      rest.length > 0 && (frame = firstFrame(rest));
      rest = rest.subarray(frame.bytes.length)
    )
      frames.push(frame);
    const most = frames.reduce((sum, { mostBytes }) => sum + mostBytes, 0);
    const packed = frames.map((frame) => (frame.isCut ? closedFrame(frame) : frame.bytes));
    let unpacked;
    try {
      unpacked = await unzstdWhole(packed, Math.min(most, this.#settings.maxDocumentSize));
    } catch {
      return undefined;
    }
    if (!unpacked && most > this.#settings.maxDocumentSize) throw this.#tooLarge();
    return unpacked && { bytes: unpacked, isCut: frames.some(({ isCut }) => isCut) };
  }

  #tooLarge(): InputError {
    this.#expansion.add(this.#settings.maxDocumentSize);
    return new InputError(`it ${tooLarge(this.#settings)}`);
  }
}

/** What zlib's functions give with the option `info`. */
interface ZlibResult {
  readonly buffer: Buffer;
  readonly engine: { readonly bytesWritten: number };
}
