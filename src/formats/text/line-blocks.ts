// From a text to blocks of whole lines.
import { isUtf8 } from "node:buffer";
import { DEFAULT_READING, tooLarge, type ReadSettings } from "../read-settings.js";
import type { Chunks } from "./chunks.js";
import { Utf8Text } from "./utf8-text.js";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** A fault in the line after the last one that was handed out. The consumer, who counts the lines, names it. */
export class LineFault extends Error {}

/**
 * A Unicode text in blocks of valid UTF-8 that end where a line does. A byte-order mark stays, as U+FEFF. Every line
 * before a bad one is handed out before the LineFault is thrown.
 */
export async function* readLineBlocks(chunks: Chunks): Chunks {
  const text = new Utf8Text(chunks);
  for await (const block of cutAtLines(text, DEFAULT_READING)) {
    if (isUtf8(block)) {
      yield block;
      continue;
    }
    yield block.subarray(0, startOfInvalidLine(block));
    throw new LineFault(text.fault);
  }
}

/** Each block is a copy, and ends with a line's end. */
export async function* cutAtLines(chunks: Chunks, settings: ReadSettings): Chunks {
  // A line within one piece is then within the limit, so only those that cross pieces need measuring.
  const pieceBytes = Math.max(2, settings.maxDocumentSize);
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += pieceBytes) {
      const piece = chunk.subarray(at, at + pieceBytes);
      // A carriage return ends a line too, but the piece's last one may be half of a CRLF.
      const cut = piece.lastIndexOf(LINE_FEED) + 1 || piece.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN) + 1;
      const first = cut > 0 ? piece.indexOf(piece[cut - 1] ?? LINE_FEED) : piece.length;
      if (pendingBytes + first > settings.maxDocumentSize) throw new LineFault(tooLarge(settings));
      if (cut > 0) {
        const block = Buffer.concat([...pending, piece.subarray(0, cut)]);
        [pending, pendingBytes] = [[], 0];
        yield block;
      }
      pending.push(piece.subarray(cut));
      pendingBytes += piece.length - cut;
    }
  }
  if (pendingBytes > 0) yield Buffer.concat([...pending.splice(0), Buffer.of(LINE_FEED)]);
}

function startOfInvalidLine(block: Buffer): number {
  let start = 0;
  for (let at = 0; at < block.length; at++) {
    if (block[at] !== LINE_FEED && (block[at] !== CARRIAGE_RETURN || block[at + 1] === LINE_FEED)) continue;
    if (!isUtf8(block.subarray(start, at))) break;
    start = at + 1;
  }
  return start;
}
