// The text kernels' plain twins.
const S = String.raw`\t-\r\x1c- \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000`;
const W = String.raw`[\p{L}\p{N}_]`;
const pattern = (source: TemplateStringsArray, ...parts: string[]) => new RegExp(String.raw(source, ...parts), "gu");
const all = (text: string, regex: RegExp): string[] => text.match(regex) ?? [];
const has = (text: string, regex: RegExp) => text.search(regex) >= 0;
const count = <Item>(items: Item[], test: (item: Item) => boolean) => items.filter(test).length;
const size = (text: string) => [...text].length;
const sizes = (texts: string[]) => size(texts.join(""));
const strip = (text: string) => text.replace(pattern`^[${S}]+|[${S}]+$`, "");
const wordsOf = (text: string) => all(text, pattern`[^${S}]+`);
const repeats = (items: string[]) => items.filter((item, at) => items.indexOf(item) < at);

export function wordStats(text: string) {
  const words = wordsOf(text);
  return {
    characters: size(text),
    words: words.length,
    word_characters: sizes(words),
    letter_words: count(words, (word) => /\p{L}/u.test(word)),
    symbol_words: count(words, (word) => /#|\.\.\./.test(word)),
    sentences: count(text.split(/[.!?]/), (piece) => has(piece, pattern`${W}`)),
  };
}

export function bareWordStats(text: string) {
  const bare = (part: string) => wordsOf(part.replace(pattern`(?!${W})[^${S}]`, ""));
  return {
    visible: sizes(wordsOf(text)),
    words: bare(text).length,
    letters: sizes(bare(text)),
    short_words: count(bare(text), (word) => size(word) <= 3),
    sentences: count(text.split(/[.!?]/), (piece) => bare(piece).length >= 3) || 1,
  };
}

export function lineStats(text: string, short: number) {
  const lines = text.split("\n");
  const matching = (regex: RegExp, form = (line: string) => line) => count(lines, (line) => regex.test(form(line)));
  return {
    lines: lines.length,
    characters: sizes(lines),
    blank: matching(/^$/, strip),
    short: count(lines, (line) => size(line) <= short),
    short_blank: count(lines, (line) => size(line) <= short && !strip(line)),
    repeated_characters: sizes(repeats(lines.filter(strip))),
    bulleted: matching(/^[-•]/, strip),
    trailing_off: matching(/(\.\.\.|…)$/, strip),
    terminated: matching(/\p{Sentence_Terminal}$/u, strip),
    punctuated: matching(/[.?!"']$/),
  };
}

export function tokenStats(tokens: string[]) {
  const words = tokens.filter((token) => /[^\p{P}\p{Cc}$+<=>^`|~]/u.test(token));
  return {
    tokens: tokens.length,
    words: words.length,
    word_characters: sizes(words),
    letter_tokens: count(tokens, (token) => /\p{L}/u.test(token)),
    stop_words: count("the be to of and that have with".split(" "), (word) => tokens.includes(word)),
  };
}

export function repetitionStats(text: string, tokens: string[]): number[] {
  if (!strip(text)) return [-1, -1, -1, -1, ...Array<number>(9).fill(0)];
  const cuts = [text.split(/\n+/), strip(text).split(/\n{2,}/)];
  const top = (n: number) => {
    const counts = new Map<string, number>();
    for (let at = 0; at + n <= tokens.length; at++) {
      const run = tokens.slice(at, at + n).join(" ");
      counts.set(run, (counts.get(run) ?? 0) + 1);
    }
    const [run, times] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? ["", 0];
    return size(run) * times;
  };
  const repeated = (n: number) => {
    const seen = new Set<string>();
    let total = 0;
    for (let at = 0; at + n <= tokens.length; at++) {
      const run = tokens.slice(at, at + n).join("");
      if (seen.has(run)) [total, at] = [total + size(run), at + n - 1];
      seen.add(run);
    }
    return total;
  };
  const amounts = [
    ...cuts.map((cut) => sizes(repeats(cut))),
    ...[2, 3, 4].map(top),
    ...[5, 6, 7, 8, 9, 10].map(repeated),
  ];
  return [...cuts.map((cut) => repeats(cut).length / cut.length), ...amounts.map((amount) => amount / size(text))];
}

export function containsWord(text: string, entries: string[], needsBoundary: boolean) {
  const boundary = `(?:(?<=${W})(?!${W})|(?<!${W})(?=${W}))`;
  const [before, after] = needsBoundary ? [boundary, boundary] : [`(?<!${W})`, `(?!${W})`];
  const any = entries.filter(Boolean).map((entry) => entry.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return any.length > 0 && new RegExp(`${before}(?:${any.join("|")})${after}`, "iu").test(text);
}

export function loremIpsumRatio(text: string, form: string) {
  const joined = wordsOf(text.replace(/[!-/:-@[-`{-~]/g, "").toLowerCase()).join(" ");
  const normal = form ? joined.normalize(form) : joined;
  return all(normal, /lorem ipsum/g).length / (size(normal) || 1);
}

/** For texts without apostrophes, whose only abbreviations are Mr and u.s, and whose only opener is The. */
export function sentences(text: string): string[] {
  const closer = String.raw`[")\]}‘’“”«»]`;
  const mark = String.raw`[")\]}‘’“”«»(\[{;:*@?!]`;
  const stop = String.raw`[.?!](?=[${S}]|${mark}|$)`;
  const found: string[] = [];
  let start = 0;
  for (const { index } of text.matchAll(pattern`${stop}(?![^${S}]*?${stop})`)) {
    const [head, tail] = [text.slice(0, index), text.slice(index + 1)];
    const next = tail.replace(pattern`^[${S}]+`, "");
    const word = head
      .split(pattern`[${S}]|${mark}|--`)
      .pop()!
      .replace(/^[\x60&#,-]+/, "");
    const opens = has(next, pattern`^The[.,]?(?:[${S}]|${mark}|$)`);
    const goesOn = /^[\p{Lowercase};:,.!?]/u.test(next);
    let ends = true;
    if (text[index] !== ".") ends = true;
    else if (head.endsWith(".") || /(^|-)(mr|u\.s)$/i.test(word)) ends = opens;
    else if (/^\p{L}$/u.test(word)) ends = !goesOn && (opens || !/^\p{Uppercase}/u.test(next));
    else if (/^[.,]?\p{Nd}[\p{Nd}.,-]*$/u.test(word)) ends = !goesOn;
    if (!ends || !next) continue;
    const end = index + 1 + (all(tail, pattern`^[${S}]*${closer}+(?=[${S}]|--|$)`)[0]?.length ?? 0);
    found.push(text.slice(start, end));
    start = end;
  }
  return [...found, text.slice(start)].map(strip).filter(Boolean);
}

/** For sentences without apostrophes. */
export function tokens(sentence: string): string[] {
  const spaced = sentence
    .replace(/\x60\x60?/g, " $& ")
    .replace(/(?<=^"?|[ ([{<«‘“„])"/g, " \x60\x60 ")
    .replace(/(?<!\.)\.(?=[\])}>"»’” ]*$)/, " . ")
    .replace(/([,:])([,:]|(?!\p{Nd}))/gu, " $1 $2")
    .replace(/[;@#$%&?!*()[\]{}<>«»“”‘’„\u2012-\u2015]|--|\.{2,}/g, " $& ")
    .replaceAll('"', " '' ");
  return wordsOf(spaced).flatMap((word) => (/^(cannot|gonna)$/i.test(word) ? [word.slice(0, 3), word.slice(3)] : word));
}
