// BERT's normaliser, word splitter and WordPiece.
import { CharacterKinds, widthOf } from "./characters.js";
import type { Definition, Part } from "./definition.js";
import { native, type Normalizer } from "./native.js";
import { IdList, WordCache } from "./word-cache.js";

/** A character is part of a word, is a word of its own, or ends one. */
const [INNER, ALONE, SPACE] = [1, 2, 3];

/** The reference's normaliser, asked once about each character. */
function normalizerOf(part: Part): (text: string) => string {
  const reference: Normalizer = native().bertNormalizer({
    cleanText: part.clean_text === true,
    handleChineseChars: part.handle_chinese_chars === true,
    stripAccents: (part.strip_accents ?? part.lowercase) === true,
    lowercase: part.lowercase === true,
  });
  const forms = new Map<string, string>();
  return (text) => {
    let normal = "";
    for (const character of text) {
      let form = forms.get(character);
      if (form === undefined) forms.set(character, (form = reference.normalizeString(character)));
      normal += form;
    }
    // Only here does a character's fate depend on its neighbours: marks are put in their canonical order.
    return /\p{M}\p{M}/u.test(normal) ? reference.normalizeString(text) : normal;
  };
}

/** Cuts a word into the longest pieces that the vocabulary has, from the left. */
function pieceCutter(model: Part, ids: ReadonlyMap<string, number>, unknown: number) {
  const prefix = String(model.continuing_subword_prefix);
  const mostCharacters = Number(model.max_input_chars_per_word);
  const inner = new Map<string, number>();
  let longest = 0;
  for (const [token, id] of ids) {
    if (token.startsWith(prefix)) inner.set(token.slice(prefix.length), id);
    longest = Math.max(longest, token.length);
  }
  return (word: string, characters: number, list: IdList): void => {
    if (characters > mostCharacters) return list.push(unknown);
    const first = list.length;
    for (let start = 0; start < word.length;) {
      const pieces = start === 0 ? ids : inner;
      let [end, id] = [Math.min(word.length, start + longest) + 1, undefined as number | undefined];
      while (id === undefined && --end > start) id = pieces.get(word.slice(start, end));
      if (id === undefined) {
        list.length = first;
        return list.push(unknown);
      }
      list.push(id);
      start = end;
    }
  };
}

/** An encoder of text that has no added token, if the definition is of this family. */
export function wordPieceEncoder(
  { model, normalizer, pre_tokenizer: splitter }: Definition,
  ids: ReadonlyMap<string, number>,
): ((text: Buffer) => Uint32Array) | undefined {
  const unknown = ids.get(String(model.unk_token));
  const isWordPiece = model.max_input_chars_per_word !== undefined && unknown !== undefined;
  if (!isWordPiece || normalizer?.type !== "BertNormalizer" || splitter?.type !== "BertPreTokenizer") return undefined;
  const [normalize, cut, words] = [
    normalizerOf(normalizer),
    pieceCutter(model, ids, unknown),
    native().bertPreTokenizer(),
  ];
  const kindBetweenLetters = (normal: string): number => {
    const [first, second, third] = words.preTokenizeString(`a${normal}a`).map(([word]) => word);
    if (first !== "a" || (third ?? second) !== "a") return INNER;
    return third === undefined ? SPACE : ALONE;
  };
  const normalKinds = new CharacterKinds(kindBetweenLetters);
  const rawKinds = new CharacterKinds((character) => kindBetweenLetters(normalize(character)));

  const cache = new WordCache((text, start, end, list) => {
    let [word, characters] = ["", 0];
    for (const character of normalize(text.toString("utf8", start, end))) {
      const kind = normalKinds.of(character.codePointAt(0) ?? 0);
      if (kind === INNER) {
        word += character;
        characters++;
        continue;
      }
      cut(word, characters, list);
      if (kind === ALONE) cut(character, 1, list);
      [word, characters] = ["", 0];
    }
    cut(word, characters, list);
  });
  const list = new IdList();
  return (text) => {
    let start = 0;
    for (let at = 0; at < text.length;) {
      const kind = rawKinds.at(text, at);
      const next = at + widthOf(text[at] ?? 0);
      if (kind !== INNER) {
        if (at > start) cache.append(text, start, at, list);
        if (kind === ALONE) cache.append(text, at, next, list);
        start = next;
      }
      at = next;
    }
    if (start < text.length) cache.append(text, start, text.length, list);
    return list.take();
  };
}
