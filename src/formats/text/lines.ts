import { InputError } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { decompress, readRange } from "./bytes.js";
import { LineFault, readLineBlocks } from "./line-blocks.js";

/** A text file's lines, some at a time: trimmed, which also drops a byte-order mark, and without the blank ones. */
export async function* readLines(source: ByteSource): AsyncGenerator<string[]> {
  let count = 0;
  try {
    for await (const block of readLineBlocks(decompress(readRange(source)))) {
      const lines = block.toString().split(/\r\n?|\n/);
      count += lines.length - 1;
      yield lines.map((line) => line.trim()).filter((line) => line !== "");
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
