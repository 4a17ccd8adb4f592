// Finds names with a token classifier that tags in the BIO scheme, as those trained on CoNLL-2003 do.
import { readFileSync } from "node:fs";
import type { OnnxModel, Tokenizer } from "../../src/authoring/index.js";
import type { Finding } from "./findings.js";

export const NAME_TYPES = ["PERSON", "ORGANIZATION", "LOCATION"];

const TYPES = new Map(Object.entries({ PER: "PERSON", ORG: "ORGANIZATION", LOC: "LOCATION", GPE: "LOCATION" }));
/** The tokens that one run tags, and those on each side that it sees as well. */
const WINDOW = 192;
const MARGIN = 24;
const INSIDE_WORD = /(?<=[\p{Ll}\p{Lu}\p{M}\d])[\p{Ll}\p{Lu}\p{M}\d]/uy;

interface Tag {
  readonly type: string | undefined;
  readonly begins: boolean;
}

function tagsOf({ files }: OnnxModel): Tag[] {
  const config = JSON.parse(readFileSync(files.get("config.json") ?? "", "utf8")) as {
    id2label?: Record<string, string>;
  };
  return Object.values(config.id2label ?? {}).map((label) => {
    const name = label.replace(/^[BIES]-/, "").toUpperCase();
    return { type: NAME_TYPES.includes(name) ? name : TYPES.get(name), begins: /^[BS]-/.test(label) };
  });
}

export function nameFinder(
  network: OnnxModel,
  tokenizer: Tokenizer,
  types: readonly string[],
): (text: string) => Promise<Finding[]> {
  const tags = tagsOf(network);
  const unknown = types.find((type) => NAME_TYPES.includes(type) && !tags.some((tag) => tag.type === type));
  if (unknown)
    throw new Error(`Its model has no label for ${unknown}. Choose a token classifier that has, or other entities`);

  /** Each token's likeliest tag, with the probability of that tag's type. */
  async function* tagged(ids: Uint32Array): AsyncGenerator<Tag & { readonly score: number }> {
    for (let from = 0; from < ids.length; from += WINDOW) {
      const first = Math.max(0, from - MARGIN);
      const data = BigInt64Array.from(
        [...tokenizer.prefix, ...ids.subarray(first, from + WINDOW + MARGIN), ...tokenizer.suffix],
        BigInt,
      );
      const dims = [1, data.length];
      const outputs = await network.run({
        input_ids: { data, dims },
        attention_mask: { data: data.map(() => 1n), dims },
        token_type_ids: { data: data.map(() => 0n), dims },
      });
      const logits = outputs.logits?.data;
      if (logits?.length !== data.length * tags.length)
        throw new Error("Its model is no token classifier: it gives no logits for each token");
      for (let token = from; token < Math.min(ids.length, from + WINDOW); token++) {
        const place = tokenizer.prefix.length + token - first;
        const own = [...logits.subarray(place * tags.length, (place + 1) * tags.length)];
        const highest = Math.max(...own);
        const { type, begins = false } = tags[own.indexOf(highest)] ?? {};
        const weight = (counts: (at: number) => boolean): number =>
          own.reduce((sum, logit, at) => (counts(at) ? sum + Math.exp(logit - highest) : sum), 0);
        yield { type, begins, score: weight((at) => tags[at]?.type === type) / weight(() => true) };
      }
    }
  }

  return async (text) => {
    const { ids, starts, ends } = tokenizer.locate(text);
    const found: { type: string; start: number; end: number; sum: number; words: number }[] = [];
    let [open, token] = [undefined as (typeof found)[number] | undefined, 0];
    for await (const { type, begins, score } of tagged(ids)) {
      const [start = 0, end = 0] = [starts[token], ends[token++]];
      INSIDE_WORD.lastIndex = start;
      // A word has the tag of its first token, so that no half of a name is left.
      if (!INSIDE_WORD.test(text)) {
        if (type === undefined) open = undefined;
        else if (begins || open?.type !== type) found.push((open = { type, start, end, sum: score, words: 1 }));
        else Object.assign(open, { sum: open.sum + score, words: open.words + 1 });
      }
      if (open) open.end = end;
    }
    return found
      .filter(({ type }) => types.includes(type))
      .map(({ sum, words, ...span }) => ({ ...span, score: sum / words }));
  };
}
