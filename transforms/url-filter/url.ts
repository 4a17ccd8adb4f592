// The one spelling in which a row's URL and a list's entry are compared.
import { domainToASCII, domainToUnicode } from "node:url";

export interface Url {
  /** In lower case and Punycode, without user, port or last dot. */
  readonly host: string;
  /** The path, query and fragment, as they were written. */
  readonly rest: string;
  readonly hasScheme: boolean;
}

/** Browsers read any number of slashes after a scheme of the web, and a backslash as a slash. */
const PARTS = /^(https?:[/\\]*|(?:[a-z][a-z\d+.-]*:)?\/\/)?([^/\\?#]*)(.*)$/is;
const HOST_AND_PORT = /^(\[[\da-f:.]+\]|[^:[\]\s]+)(?::\d*)?$/i;
const ASCII_NAME = /^[\w.-]+$/;
/** Punycode takes quadratic time, and a real name has at most 253 characters. */
const LONGEST_ENCODED_HOST = 1024;
const ESCAPES = /(?:%[\da-f]{2})+/gi;

function withoutLast(character: string, text: string): string {
  let end = text.length;
  while (text[end - 1] === character) end--;
  return text.slice(0, end);
}

/** Empty if it is no host. An IP address stays as it is written, but for IPv6, which gets its shortest form. */
function canonicalHost(host: string): string {
  if (ASCII_NAME.test(host)) return withoutLast(".", host.toLowerCase());
  return host.length > LONGEST_ENCODED_HOST ? "" : withoutLast(".", domainToASCII(host));
}

/** Nothing, if the text has no host. Without a scheme, it starts with its host. */
export function parseUrl(text: string): Url | undefined {
  const [, scheme, authority = "", rest = ""] = PARTS.exec(text.trim()) ?? [];
  const [, written] = HOST_AND_PORT.exec(authority.slice(authority.lastIndexOf("@") + 1)) ?? [];
  const host = written === undefined ? "" : canonicalHost(written);
  return host === "" ? undefined : { host, rest, hasScheme: scheme !== undefined };
}

export const isIpAddress = (host: string): boolean => /^(\[|\d+\.\d+\.\d+\.\d+$)/.test(host);

/** Escapes of the characters that divide a URL stay, and so do those that are not UTF-8. */
function unescaped(escapes: string): string {
  try {
    return decodeURI(escapes);
  } catch {
    return escapes;
  }
}

function canonicalPath(written: string): string {
  const path = written.replace(/[/\\]+/g, "/");
  return withoutLast("/", path.includes("/.") ? new URL(path, "http://host").pathname : path);
}

/** A URL as a list of URLs holds it: without `www.` and a slash that ends the path, unescaped and in lower case. */
export function listedForm({ host, rest }: Url): string {
  const pathEnd = rest.search(/[?#]|$/);
  const below = canonicalPath(rest.slice(0, pathEnd)) + rest.slice(pathEnd);
  return host.replace(/^www\d*\.(?=.*\.)/, "") + below.replace(ESCAPES, unescaped).toLowerCase();
}

/** The runs of letters and digits, in lower case. */
export function wordsOf(text: string): string[] {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase().match(/[a-z\d]+/g) ?? [];
  return (
    text
      .normalize("NFKC")
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  );
}

/** The words of a URL as a person reads it. The scheme is left out, or `https://example.com` would contain "sex". */
export function wordsOfUrl({ host, rest }: Url): string[] {
  const isPunycode = host.length <= LONGEST_ENCODED_HOST && host.includes("xn--");
  const name = (isPunycode && domainToUnicode(host)) || host;
  return wordsOf(name + rest.replace(ESCAPES, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString()));
}
