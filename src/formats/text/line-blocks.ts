// From bytes in some encoding to blocks of whole lines of valid UTF-8.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../errors.js";
import { peek, type Chunks } from "./bytes.js";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const MAX_LINE_BYTES = 256 << 20;

/** A fault in the line after the last one that was handed out. The consumer, who counts the lines, names it. */
export class LineFault extends Error {}

/** The hex of the first bytes of files that are taken for text by mistake. */
const SIGNATURES: readonly [RegExp, string][] = [
  [/^(fffe0000|0000feff|000000(?!00)|(?!00)..000000)/, "UTF-32 text"],
  [/^504b0304/, "a zip archive"],
  [/^50415231/, "a parquet file"],
  [/^28b52ffd/, "compressed with zstd"],
  [/^425a683/, "compressed with bzip2"],
  [/^fd377a58/, "compressed with xz"],
];

/**
 * The text in blocks that end where a line does. A byte-order mark stays, as U+FEFF. Every line before a bad one is
 * handed out before the LineFault is thrown.
 */
export async function* readLineBlocks(chunks: Chunks): Chunks {
  for await (const block of cutAtLines(toUtf8(chunks))) {
    if (isUtf8(block)) {
      yield block;
      continue;
    }
    yield block.subarray(0, startOfInvalidLine(block));
    throw new LineFault(
      "is not valid UTF-8: the file is damaged, or in an encoding such as Latin-1. Save it as UTF-8.",
    );
  }
}

async function* toUtf8(chunks: Chunks): Chunks {
  const [head, whole] = await peek(chunks, 4);
  const start = head.toString("hex", 0, 4);
  const other = SIGNATURES.find(([signature]) => signature.test(start));
  if (other) throw new InputError(`it is ${other[1]}, whatever its name says. Save it as plain UTF-8 text.`);
  // Without a mark, UTF-16 shows in the zero byte of its first character, which is ASCII.
  if (/^(fffe|(?!00)..00)/.test(start)) yield* fromUtf16(whole, "little");
  else if (/^(feff|00(?!00))/.test(start)) yield* fromUtf16(whole, "big");
  else yield* whole;
}

async function* fromUtf16(chunks: Chunks, order: "little" | "big"): Chunks {
  const fault = new LineFault("is not valid UTF-16: it has half of a character. Mend or remove it.");
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length & ~1;
    const endsInHighSurrogate = ((bytes[end - (order === "big" ? 2 : 1)] ?? 0) & 0xfc) === 0xd8;
    if (endsInHighSurrogate) end -= 2;
    rest = bytes.subarray(end);
    const units = bytes.subarray(0, end);
    const text = (order === "big" ? units.swap16() : units).toString("utf16le");
    const lone = text.search(/\p{Surrogate}/u);
    yield Buffer.from(lone < 0 ? text : text.slice(0, lone));
    if (lone >= 0) throw fault;
  }
  if (rest.length > 0) throw fault;
}

async function* cutAtLines(chunks: Chunks): Chunks {
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  for await (const chunk of chunks) {
    // A carriage return ends a line too, but the chunk's last one may be half of a CRLF.
    const cut = chunk.lastIndexOf(LINE_FEED) + 1 || chunk.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN) + 1;
    const first = chunk.indexOf(LINE_FEED);
    if (pendingBytes + (first >= 0 ? first : cut || chunk.length) > MAX_LINE_BYTES) {
      throw new LineFault(`is longer than the limit of ${MAX_LINE_BYTES >> 20} MiB. Split or remove it.`);
    }
    if (cut > 0) {
      const block = Buffer.concat([...pending, chunk.subarray(0, cut)]);
      [pending, pendingBytes] = [[], 0];
      yield block;
    }
    pending.push(chunk.subarray(cut));
    pendingBytes += chunk.length - cut;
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
