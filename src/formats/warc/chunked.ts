// HTTP's chunked transfer coding (RFC 9112, section 7.1). Crawlers often store a body decoded and leave its header, so
// the bytes must bear the header out.
import { looksBinary } from "../text/media-type.js";

/** A body with a coding undone. */
export interface Decoded {
  readonly bytes: Buffer;
  /** Whether the coded bytes ended early. */
  readonly isCut: boolean;
}

const LINE_BYTES = 256;
const SIZE_LINE = /^([\da-f]{1,16})[ \t]*(?:;[^\r\n]*)?(\r?\n)/i;
const CUT_SIZE_LINE = /^(?:[\da-f]{1,16}[ \t]*(?:;[^\r\n]*)?)?\r?$/i;
const TRAILERS = /^(?:[\w-]+:[^\r\n]*\r?\n)*\r?\n\s*$/;

const textAt = (bytes: Buffer, at: number): string => bytes.toString("latin1", at, at + LINE_BYTES);

/** A list of numbers may parse as chunks by chance. */
const isNumbers = (part: Buffer): boolean => /^[\da-f\s]*$/i.test(textAt(part, 0));

/** Whether what follows a line that looks like a size is the start of a body, and so cannot be its second line. */
function startsBody(part: Buffer): boolean {
  const isCutPage =
    /^(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)/i.test(textAt(part, 0)) &&
    !/<\/html>/i.test(textAt(part, Math.max(0, part.length - LINE_BYTES)));
  return isCutPage || looksBinary(part);
}

/** Gives nothing if the body is not in chunks. `isTruncated` says whether its record is marked so. */
export function withoutChunking(body: Buffer, isTruncated: boolean): Decoded | undefined {
  const parts: Buffer[] = [];
  let hasBareLineFeeds = false;
  /** Without the last chunk to prove it, it takes some other sign that these were chunks. */
  const ifCut = (wholeChunks: number): Decoded | undefined => {
    const [first] = parts;
    if (!first || hasBareLineFeeds) return undefined;
    const isChunked = isTruncated || (wholeChunks > 0 ? !isNumbers(first) : startsBody(first));
    return isChunked ? { bytes: Buffer.concat(parts), isCut: true } : undefined;
  };
  for (let at = /^\r?\n/.exec(textAt(body, 0))?.[0].length ?? 0; ;) {
    const text = textAt(body, at);
    const [line, digits = "", lineEnd] = SIZE_LINE.exec(text) ?? [];
    if (line === undefined)
      return text.length < LINE_BYTES && CUT_SIZE_LINE.test(text) ? ifCut(parts.length) : undefined;
    hasBareLineFeeds ||= lineEnd === "\n";
    const [start, size] = [at + line.length, parseInt(digits, 16)];
    if (size === 0) {
      const isEnd = TRAILERS.test(textAt(body, start)) || (parts.length > 0 && start === body.length);
      return isEnd || !parts.every(isNumbers) ? { bytes: Buffer.concat(parts), isCut: false } : undefined;
    }
    at = start + size;
    parts.push(body.subarray(start, at));
    if (body[at] === 0x0d) at++;
    if (at >= body.length) return ifCut(parts.length - 1);
    if (body[at++] !== 0x0a) return undefined;
  }
}
