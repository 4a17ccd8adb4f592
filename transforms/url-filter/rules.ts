// The rules that judge one URL.
import type { Lists } from "./lists.js";
import { hasBytes, type StringSet } from "./string-set.js";
import { isIpAddress, listedForm, parseUrl, wordsOfUrl, type Url } from "./url.js";

/** In the order in which they are tried. */
export const REASONS = ["listed_domain", "listed_url", "banned_word", "soft_words", "banned_fragment"] as const;
/** In place of a reason, for a text that is no URL. */
export const INVALID = "invalid_url";

const DOT = ".".charCodeAt(0);
/** What may follow a listed URL in one that lies below it. */
const SEPARATORS = new Set(Buffer.from("/?&;#"));
/** A listed URL that ends in one of these stands for any continuation. */
const OPEN_ENDS = new Set(Buffer.from("?&=#"));
/** Fragments are looked up by their first characters. Few places in a URL share that many with one. */
const PREFIX_LENGTH = 3;

/** The host, or else the nearest domain above it, that is listed. */
function listedDomain(domains: StringSet, host: string): string | undefined {
  const bytes = Buffer.from(host, "latin1");
  const lastStart = isIpAddress(host) ? 0 : bytes.length - 1;
  for (let start = 0; start <= lastStart; start++)
    if ((start === 0 || bytes[start - 1] === DOT) && hasBytes(domains, bytes, start, bytes.length))
      return host.slice(start);
  return undefined;
}

/** The shortest listed URL that this one equals or lies below. */
function listedUrl(urls: StringSet, url: Url): string | undefined {
  if (urls.longest === 0) return undefined;
  const bytes = Buffer.from(listedForm(url));
  for (let end = 1; end <= Math.min(bytes.length, urls.longest); end++) {
    const isBoundary = end === bytes.length || SEPARATORS.has(bytes[end] ?? 0) || OPEN_ENDS.has(bytes[end - 1] ?? 0);
    if (isBoundary && hasBytes(urls, bytes, 0, end)) return bytes.toString("utf8", 0, end);
  }
  return undefined;
}

const joined = (phrase: string): string => phrase.replaceAll(" ", "");

/** Gives the different entries among a URL's words. A phrase matches as its words in a row, and as one word. */
function wordFinder(entries: readonly string[]): (words: readonly string[]) => string[] {
  const known = new Set(entries.flatMap((entry) => [entry, joined(entry)]));
  const phraseLengths = new Set(entries.map((entry) => entry.split(" ").length).filter((length) => length > 1));
  return (words) => {
    const found = words.filter((word) => known.has(word));
    for (const length of phraseLengths) {
      for (let at = 0; at + length <= words.length; at++) {
        const phrase = words.slice(at, at + length).join(" ");
        if (known.has(phrase)) found.push(joined(phrase));
      }
    }
    return found.length > 1 ? [...new Set(found)] : found;
  };
}

/** Gives the first entry that occurs in a text. Its time does not grow with the number of entries. */
function fragmentFinder(entries: readonly string[]): (text: string) => string | undefined {
  const known = new Set(entries.map(joined));
  const width = [...known].reduce((least, { length }) => Math.min(least, length), PREFIX_LENGTH);
  const keyAt = (text: string, start: number): number => {
    let key = 0;
    for (let at = start; at < start + width; at++) key = (key * 128 + text.charCodeAt(at)) & 0xfffffff;
    return key;
  };
  const lengthsByPrefix = new Map<number, Set<number>>();
  for (const entry of known)
    lengthsByPrefix.set(keyAt(entry, 0), (lengthsByPrefix.get(keyAt(entry, 0)) ?? new Set<number>()).add(entry.length));
  return (text) => {
    for (let at = 0; at + width <= text.length; at++) {
      const lengths = lengthsByPrefix.get(keyAt(text, at));
      if (!lengths) continue;
      for (const length of lengths) if (known.has(text.slice(at, at + length))) return text.slice(at, at + length);
    }
    return undefined;
  };
}

/** Gives a URL's verdict: its reason, a colon and the entries that matched; {@link INVALID}; or the empty string. */
export function judgeOf(lists: Lists, softWordThreshold: number): (text: string) => string {
  const { domains, urls, bannedWords, softWords, bannedFragments } = lists;
  const [findBanned, findSoft] = [wordFinder(bannedWords), wordFinder(softWords)];
  const findFragment = fragmentFinder(bannedFragments);
  const needsWords = bannedWords.length + softWords.length + bannedFragments.length > 0;
  const verdict = (reason: (typeof REASONS)[number], match: string | undefined): string | undefined =>
    match === undefined ? undefined : `${reason}:${match}`;

  function judgeWords(words: readonly string[]): string | undefined {
    const soft = findSoft(words);
    return (
      verdict("banned_word", findBanned(words)[0]) ??
      verdict("soft_words", soft.length >= softWordThreshold ? soft.join(" ") : undefined) ??
      verdict("banned_fragment", bannedFragments.length > 0 ? findFragment(words.join("")) : undefined)
    );
  }

  return (text) => {
    const url = parseUrl(text);
    // A lone word, such as a title or "unknown", is no host.
    if (!url || !(url.hasScheme || /[.[]/.test(url.host))) return INVALID;
    return (
      verdict("listed_domain", listedDomain(domains, url.host)) ??
      verdict("listed_url", listedUrl(urls, url)) ??
      (needsWords ? judgeWords(wordsOfUrl(url)) : undefined) ??
      ""
    );
  };
}
