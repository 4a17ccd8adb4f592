// The text of one whole document.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../errors.js";
import { chunksOf, collect } from "./bytes.js";
import { Utf8Text, type Fallback } from "./utf8-text.js";
import { decodeWebText } from "./web-encoding.js";

const withoutMark = (text: string): string => text.replace(/^\ufeff+/, "");

/** A plain text, by the rules for all text files, and without its byte-order mark. */
export async function plainText(bytes: Buffer, fallback: Fallback): Promise<string> {
  const text = new Utf8Text(chunksOf(bytes), fallback);
  const utf8 = (await collect(text, Infinity)) ?? bytes;
  if (isUtf8(utf8)) return withoutMark(utf8.toString());
  const lines = utf8.toString("latin1").split(/\r\n?|\n/);
  throw new InputError(`line ${lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1"))) + 1} ${text.fault}`);
}

/**
 * A text from the web as valid UTF-8 without a byte-order mark. Bytes that are that already come back as they are, with
 * no copy. Gives nothing if the encoding is not to be known.
 */
export function webUtf8(bytes: Buffer, contentType: string | undefined, fallback: Fallback): Buffer | undefined {
  const text = decodeWebText(bytes, contentType, fallback.encoding);
  if (text?.notice !== undefined) fallback.notice(text.notice);
  return text?.utf8;
}
