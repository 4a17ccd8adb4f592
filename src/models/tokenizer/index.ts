// Any tokenizer runs in Hugging Face's library. The two commonest families have encoders of our own, with equal ids.
import { isUtf8 } from "node:buffer";
import type { Model, Tokenizer } from "../model.js";
import { byteLevelEncoder } from "./byte-level.js";
import { readDefinition, specialTokens, type Definition } from "./definition.js";
import { Reference } from "./reference.js";
import { wordPieceEncoder } from "./word-piece.js";

/** Says whether a text holds any of the tokens. They are looked for by their first bytes, which many share. */
function finderOf(tokens: readonly string[]): (text: Buffer) => boolean {
  const spellings = new Set(tokens.filter(Boolean).map((token) => Buffer.from(token).toString("latin1")));
  const lengths = new Map<string, Set<number>>();
  for (const spelling of spellings) {
    const start = spelling.slice(0, 2);
    lengths.set(start, (lengths.get(start) ?? new Set<number>()).add(spelling.length));
  }
  return (text) => {
    for (const [start, own] of lengths) {
      for (let at = -1; (at = text.indexOf(start, at + 1, "latin1")) >= 0;)
        for (const length of own) if (spellings.has(text.toString("latin1", at, at + length))) return true;
    }
    return false;
  };
}

/** Our own encoder, which gives nothing for a text that it leaves to the reference. */
function fastEncoder(
  definition: Definition,
  ids: ReadonlyMap<string, number>,
): ((text: Buffer) => Uint32Array | undefined) | undefined {
  const { added_tokens: added, normalizer } = definition;
  const isNfc = normalizer?.type === "NFC";
  // Such a token is looked for in the normalised text.
  if (normalizer && added.some(({ normalized, content }) => normalized !== false && !(isNfc && isInNfc(content))))
    return undefined;
  const encode = normalizer && !isNfc ? wordPieceEncoder(definition, ids) : byteLevelEncoder(definition, ids);
  const hasAdded = finderOf(added.map(({ content }) => content));
  return encode && ((text) => (hasAdded(text) || (isNfc && !isInNfc(text.toString())) ? undefined : encode(text)));
}

/** What is in this form by Node's tables is so by the reference's older ones too. */
const isInNfc = (text: string): boolean => text.normalize("NFC") === text;

function bytesOf(text: string | Uint8Array): Buffer {
  if (typeof text === "string") return Buffer.from(text);
  const bytes = Buffer.from(text.buffer, text.byteOffset, text.length);
  return isUtf8(bytes) ? bytes : Buffer.from(bytes.toString());
}

function vocabularyOf({ model: { vocab } }: Definition): Map<string, number> {
  if (Array.isArray(vocab)) return new Map(vocab.map(([token]: [string], id) => [token, id]));
  const ids = new Map<string, number>();
  const byToken = vocab as Readonly<Record<string, number>>;
  for (const token in byToken) ids.set(token, byToken[token] ?? 0);
  return ids;
}

export function loadTokenizer(model: Model): Tokenizer {
  const { definition, config } = readDefinition(model);
  const ids = vocabularyOf(definition);
  const added = new Map(definition.added_tokens.map(({ content, id }) => [content, id]));
  const [fast, reference] = [fastEncoder(definition, ids), new Reference(definition)];
  // A definition that the reference refuses is told now, and not at the first text.
  if (!fast) reference.encode("");
  let size = 0;
  for (const own of [ids, added]) for (const id of own.values()) size = Math.max(size, id + 1);
  return {
    ...specialTokens(definition.post_processor),
    size,
    config,
    idOf: (token) => added.get(token) ?? ids.get(token),
    encode: (text) => fast?.(bytesOf(text)) ?? reference.encode(bytesOf(text).toString()),
    locate: (text) => reference.locate(text),
  };
}
