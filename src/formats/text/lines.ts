import { isAscii } from "node:buffer";
import { InputError } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { decompress, readRange } from "./bytes.js";
import { LineFault, readLineBlocks } from "./line-blocks.js";

const SPACES = [" ", "\t", "\r", "\v", "\f", "\n\n"];

/** Most blocks of a long list have nothing to trim, and are then not taken apart. */
function trimmed(block: Buffer): Buffer {
  if (isAscii(block) && block[0] !== 0x0a && !SPACES.some((space) => block.includes(space)))
    return block.subarray(0, -1);
  const lines = block
    .toString()
    .split(/[\r\n]+/)
    .map((line) => line.trim());
  return Buffer.from(lines.filter((line) => line !== "").join("\n"));
}

/**
 * A text file's lines, many at a time with line feeds between them: trimmed, which also drops a byte-order mark, and
 * without the blank ones.
 */
export async function* readTrimmedBlocks(source: ByteSource): AsyncGenerator<Buffer> {
  let count = 0;
  try {
    for await (const block of readLineBlocks(decompress(readRange(source)))) {
      for (let at = 0; (at = block.indexOf(0x0a, at) + 1) > 0;) count++;
      const lines = trimmed(block);
      if (lines.length > 0) yield lines;
    }
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`line ${count + 1} ${error.message}`) : error;
  }
}

/** A whole text that a person typed, in UTF-8 or UTF-16, with line feeds and without a byte-order mark. */
export async function readText(source: ByteSource): Promise<string> {
  let text = "";
  try {
    for await (const block of readLineBlocks(readRange(source))) text += block.toString().replace(/\r\n?/g, "\n");
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`line ${text.split("\n").length} ${error.message}`) : error;
  }
  return text.replace(/^\uFEFF+/, "");
}
