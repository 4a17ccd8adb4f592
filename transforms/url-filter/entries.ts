// What one line of a list stands for.
import { isIP } from "node:net";
import { listedForm, parseUrl, wordsOf } from "./url.js";

export type ListKind = "domains" | "urls" | "words";

/** A domain in Punycode, a URL in its listed form, or words with spaces between them. */
export interface Entry {
  readonly kind: ListKind;
  readonly value: string;
}

/** Servers refuse a longer URL. */
const LONGEST_LINE = 65_536;
/** Those of hosts files and squidGuard, and those of Adblock's lists with their header. */
const COMMENT = /^(#|!|\[Adblock)/;
/** The names that a hosts file gives to the machine itself. They are part of the format, and no entries. */
const OWN_NAME = /^(localhost(\.localdomain)?|local|broadcasthost|ip6-[a-z]+|0\.0\.0\.0)$/i;
const LISTED_HOST = /^(\[.*\]|[\w-]+(\.[\w-]+)*)$/;

const DOT = 0x2e;
const IS_LABEL_BYTE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[a-z\d_-]/.test(String.fromCharCode(byte))),
);

/** Whether a line is a domain of two or more labels that is already spelt as its entry, as nearly all of a long list are. */
export function isPlainDomain(bytes: Uint8Array, start: number, end: number): boolean {
  let labelStart = start;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (IS_LABEL_BYTE[byte] === 1) continue;
    if (byte !== DOT || at === labelStart) return false;
    labelStart = at + 1;
  }
  return labelStart > start && labelStart < end && end - start <= LONGEST_LINE;
}

function siteEntry(written: string, kind: "domains" | "urls"): Entry | undefined {
  const wholeDomain = /^\|\|([^/]*)\^$/.exec(written)?.[1] ?? /^\*?\.(.*)$/.exec(written)?.[1];
  const text = (wholeDomain ?? written).replace(/\/\*$/, "/");
  const url = parseUrl(isIP(text) === 6 ? `[${text}]` : text);
  if (!url || !LISTED_HOST.test(url.host)) return undefined;
  // A star is a wildcard, and what follows a space is a further column.
  if (/[*\s]/.test(text)) return undefined;
  // Read as URLs, a mail address would stand for its whole provider, and a range of addresses for one page.
  if (/^[^/]*@|^[\d.]+\/\d\d?$/.test(text)) return undefined;
  const hasPath = url.rest !== "" && url.rest !== "/";
  if (wholeDomain !== undefined) return hasPath ? undefined : { kind: "domains", value: url.host };
  if (kind === "domains" && !hasPath) return { kind, value: url.host };
  return /[.[]/.test(url.host) ? { kind: "urls", value: listedForm(url) } : undefined;
}

/** In a hosts file a name without a dot is one machine, and must not stand for a top-level domain. */
function hostsEntry(name: string): Entry | undefined {
  return name.includes(".") ? siteEntry(name, "domains") : undefined;
}

/** Other punctuation is refused: without it, `c++` would ban "c", and a pattern would lose its meaning. */
function wordEntry(text: string): Entry | undefined {
  const words = /^[\p{L}\p{M}\p{N} _.'’-]+$/u.test(text) ? wordsOf(text) : [];
  return words.length > 0 ? { kind: "words", value: words.join(" ") } : undefined;
}

/** The entries of a trimmed line: none for a comment, and `undefined` in place of one that cannot match any URL. */
export function entriesOf(line: string, kind: ListKind): (Entry | undefined)[] {
  if (COMMENT.test(line)) return [];
  if (line.length > LONGEST_LINE) return [undefined];
  const beforeComment = line.slice(0, line.search(/\s#|$/)).trimEnd();
  const text = /^"(.*)"$/.exec(beforeComment)?.[1]?.trim() ?? beforeComment;
  if (kind === "words") return [wordEntry(text)];
  const [address = "", ...names] = text.split(/\s+/);
  const isHostsLine = names.length > 0 && isIP(address) !== 0;
  return isHostsLine ? names.filter((name) => !OWN_NAME.test(name)).map(hostsEntry) : [siteEntry(text, kind)];
}
