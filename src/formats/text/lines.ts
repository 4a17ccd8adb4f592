import { InputError } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { decompress, readRange } from "./bytes.js";
import { LineFault, readLineBlocks } from "./line-blocks.js";

/** Most blocks have nothing to trim, and are then not taken apart. */
const UNTIDY = /^\s|[^\S\n]\n|\n\s|\r/;

/**
 * A text file's lines, many at a time with line feeds between them: trimmed, which also drops a byte-order mark, and
 * without the blank ones.
 */
export async function* readTrimmedBlocks(source: ByteSource): AsyncGenerator<string> {
  let count = 0;
  try {
    for await (const block of readLineBlocks(decompress(readRange(source)))) {
      let text = block.toString();
      for (let at = 0; (at = text.indexOf("\n", at) + 1) > 0;) count++;
      if (UNTIDY.test(text))
        text = text
          .split(/[\r\n]+/)
          .map((line) => line.trim())
          .filter((line) => line !== "")
          .join("\n");
      if (text !== "") yield text.trimEnd();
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
