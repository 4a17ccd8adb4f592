// The text of one whole document.
import { isAscii, isUtf8 } from "node:buffer";
import { InputError } from "../../errors.js";
import { chunksOf, collect } from "./bytes.js";
import * as pages from "./code-pages.js";
import { Utf8Text, type Fallback } from "./utf8-text.js";

/** Where browsers look for a declaration first, and how far they go on. */
const DECLARATION_BYTES = 1 << 14;
const DECLARATION = /<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)|^<\?xml[^<>]*?encoding\s*=\s*["']([\w.:-]+)/i;

const withoutMark = (text: string): string => text.replace(/^\ufeff+/, "");

/** A plain text, by the rules for all text files, and without its byte-order mark. */
export async function plainText(bytes: Buffer, fallback: Fallback): Promise<string> {
  const text = new Utf8Text(chunksOf(bytes), fallback);
  const utf8 = (await collect(text, Infinity)) ?? bytes;
  if (isUtf8(utf8)) return withoutMark(utf8.toString());
  const lines = utf8.toString("latin1").split(/\r\n?|\n/);
  throw new InputError(`line ${lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1"))) + 1} ${text.fault}`);
}

/** What the server and then the page say. A page that can be read as ASCII is not the UTF-16 that it may claim. */
function declarations(bytes: Buffer, contentType = "text/html"): string[] {
  const served = /charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
  const head = /html|xml/i.test(contentType) ? bytes.toString("latin1", 0, DECLARATION_BYTES) : "";
  const [, meta, xml] = DECLARATION.exec(head.replace(/<!--[^]*?(?:-->|$)/g, "")) ?? [];
  return [served, (meta ?? xml)?.replace(/^(utf-?16|unicode).*/i, "utf-8")].filter((label) => label !== undefined);
}

async function decodeAs(label: string, bytes: Buffer): Promise<{ name: string; text: string } | undefined> {
  const decoder = await pages.decoderOf(label);
  return decoder && { name: decoder.name, text: withoutMark(decoder.decode(bytes) + decoder.decode()) };
}

/**
 * A text from the web: by its byte-order mark, else by what its server or its page declares, else by the fallback. As
 * in a browser, a few bad bytes become U+FFFD. Gives nothing if the encoding is not to be known.
 */
export async function webText(
  bytes: Buffer,
  contentType: string | undefined,
  { encoding, notice }: Fallback,
): Promise<string | undefined> {
  const start = bytes.toString("hex", 0, 3);
  const wide = /^(fffe|3c00)/.test(start) ? "utf-16le" : /^(feff|003c)/.test(start) ? "utf-16be" : undefined;
  if (wide) return (await decodeAs(wide, bytes))?.text;
  const isValid = isUtf8(bytes);
  // Only these two encodings pass for ASCII, and no other passes for UTF-8 with more than a word or two.
  const labels = declarations(bytes, contentType).filter((label) =>
    isValid ? /^(utf-?16|iso-2022)/i.test(label) && isAscii(bytes) : !/^utf-?8$/i.test(label) && start !== "efbbbf",
  );
  for (const label of labels) {
    const decoded = await decodeAs(label, bytes);
    if (decoded?.text.includes("\ufffd"))
      notice(`it has bytes that are not valid ${decoded.name}. They became U+FFFD.`);
    if (decoded) return decoded.text;
  }
  if (isValid) return withoutMark(bytes.toString());
  if (start === "efbbbf" || pages.isMostlyUtf8(bytes)) {
    notice("it has bytes that are not valid UTF-8. They became U+FFFD.");
    return withoutMark(bytes.toString());
  }
  const guess = (await decodeAs(encoding ?? "windows-1252", bytes))?.text;
  if (encoding !== undefined) return guess;
  const isPlausible = guess !== undefined && pages.isPlausiblyWestern(guess);
  notice(pages.READ_AS_WESTERN);
  return isPlausible ? guess : undefined;
}
