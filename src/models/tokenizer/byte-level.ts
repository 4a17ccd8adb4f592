// Byte-level BPE: GPT-2, RoBERTa, Llama 3 and their kin.
import type { Definition, Part } from "./definition.js";
import { Merges } from "./merges.js";
import { IdList, WordCache } from "./word-cache.js";
import { gpt2WordEnd, wordEndOf, type WordEnd } from "./word-ends.js";

/** The printable character that stands for each byte in a vocabulary. */
function byteCharacters(): string[] {
  let spare = 256;
  const isPrintable = (byte: number): boolean => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  return Array.from({ length: 256 }, (_, byte) => String.fromCharCode(isPrintable(byte) ? byte : spare++));
}

const isInUtf8 = (byte: number): boolean => byte < 0xf5 && byte !== 0xc0 && byte !== 0xc1;

function scannerOf(part: Part | null | undefined): WordEnd | undefined {
  const parts = part?.type === "Sequence" ? (part.pretokenizers as Part[]) : [part];
  const [last, split, ...others] = parts.toReversed();
  if (last?.type !== "ByteLevel" || last.add_prefix_space !== false || others.length > 0) return undefined;
  if (last.use_regex !== false) return split ? undefined : gpt2WordEnd();
  const isPlain = split?.type === "Split" && split.behavior === "Isolated" && split.invert === false;
  return isPlain ? wordEndOf((split.pattern as { Regex?: string }).Regex) : undefined;
}

function mergeTriples(
  merges: NonNullable<Definition["model"]["merges"]>,
  ids: ReadonlyMap<string, number>,
): Int32Array {
  const triples = new Int32Array(3 * merges.length);
  merges.forEach((merge, rank) => {
    const [left = "", right = ""] = typeof merge === "string" ? merge.split(" ") : merge;
    triples[3 * rank] = ids.get(left) ?? -1;
    triples[3 * rank + 1] = ids.get(right) ?? -1;
    triples[3 * rank + 2] = ids.get(left + right) ?? -1;
  });
  return triples;
}

/** An encoder of normalised text that has no added token, if the definition is of this family. */
export function byteLevelEncoder(
  { model, pre_tokenizer: splitter }: Definition,
  ids: ReadonlyMap<string, number>,
): ((text: Buffer) => Uint32Array) | undefined {
  const wordEnd = scannerOf(splitter);
  if (!wordEnd || !model.merges || model.continuing_subword_prefix || model.end_of_word_suffix) return undefined;
  const characters = byteCharacters();
  const byteIds = Int32Array.from(characters, (character) => ids.get(character) ?? -1);
  const triples = mergeTriples(model.merges, ids);
  if (triples.includes(-1) || byteIds.some((id, byte) => id < 0 && isInUtf8(byte))) return undefined;

  const merges = new Merges(triples, byteIds);
  const longest = model.ignore_merges ? [...ids.keys()].reduce((most, token) => Math.max(most, token.length), 0) : 0;
  const cache = new WordCache((text, start, end, list) => {
    let spelt = "";
    if (end - start <= longest) for (let at = start; at < end; at++) spelt += characters[text[at] ?? 0] ?? "";
    const whole = spelt === "" ? undefined : ids.get(spelt);
    if (whole === undefined) merges.encode(text, start, end, list);
    else list.push(whole);
  });
  const list = new IdList();
  return (text) => {
    for (let start = 0; start < text.length;) {
      const end = wordEnd(text, start);
      cache.append(text, start, end, list);
      start = end;
    }
    return list.take();
  };
}
