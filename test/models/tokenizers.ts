// Small tokenizers of each family, so that tests need no download.
import { join } from "node:path";
import { temporaryFolder, writeFile } from "../support/folder.js";

const SPECIAL = { single_word: false, lstrip: false, rstrip: false, normalized: false, special: true };
const vocabularyOf = (tokens: string[]) => Object.fromEntries([...new Set(tokens)].map((token, id) => [token, id]));
const added = (vocab: Record<string, number>, ...tokens: string[]) =>
  tokens.map((content) => ({ ...SPECIAL, id: vocab[content], content }));

const BYTE_LEVEL = { type: "ByteLevel", add_prefix_space: false, trim_offsets: true, use_regex: true };

/** `pattern` cuts words in place of GPT-2's. Every pair of some characters merges, so a wrong cut shows in the ids. */
export function byteLevel(pattern?: string, normalizer: object | null = null) {
  const bytes = Array.from({ length: 0x144 }, (_, point) => String.fromCodePoint(point)).slice(33);
  const common = [..."aestlS'1!ĠĊčĉÃ©"];
  const pairs = common.flatMap((left) => common.map((right) => [left, right]));
  const merges = [...pairs, ["aa", "a"], ["aa", "aa"], ["11", "1"], ["11", "11"], ["ĠĠ", "Ġ"], ["'l", "l"]];
  const vocab = vocabularyOf([...bytes, ...merges.map((pair) => pair.join("")), "<|end|>"]);
  const split = { type: "Split", pattern: { Regex: pattern }, behavior: "Isolated", invert: false };
  return {
    added_tokens: added(vocab, "<|end|>"),
    normalizer,
    pre_tokenizer: pattern
      ? { type: "Sequence", pretokenizers: [split, { ...BYTE_LEVEL, use_regex: false }] }
      : BYTE_LEVEL,
    model: { type: "BPE", vocab, merges: merges.map((pair) => pair.join(" ")) },
  };
}

/** Its ids: 0 [UNK], 1 [CLS], 2 [SEP], 3 one, 4 two, 5 three, 6 ##s. */
export function wordPiece(lowercase = true) {
  const letters = [..."aestlSé1!'日ßi"];
  const words = ["[UNK]", "[CLS]", "[SEP]", "one", "two", "three", "##s", "aa", "##aa"];
  const vocab = vocabularyOf([...words, ...letters, ...letters.map((letter) => `##${letter}`)]);
  return {
    added_tokens: added(vocab, "[UNK]", "[CLS]", "[SEP]"),
    normalizer: {
      type: "BertNormalizer",
      clean_text: true,
      handle_chinese_chars: true,
      strip_accents: null,
      lowercase,
    },
    pre_tokenizer: { type: "BertPreTokenizer" },
    post_processor: { type: "BertProcessing", cls: ["[CLS]", 1], sep: ["[SEP]", 2] },
    model: {
      type: "WordPiece",
      unk_token: "[UNK]",
      continuing_subword_prefix: "##",
      max_input_chars_per_word: 8,
      vocab,
    },
  };
}

export function tokenizerFolder(definition: object): string {
  const folder = temporaryFolder();
  writeFile(join(folder, "tokenizer.json"), JSON.stringify(definition));
  return folder;
}
