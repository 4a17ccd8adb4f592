import { createRequire } from "node:module";

type Encoding = typeof import("gpt-tokenizer/encoding/r50k_base");
type Vocabulary = readonly (string | readonly number[])[];

/** The encoder takes the square of a run's length, so a run far longer than any word is cut. */
const LONG_RUN = /\S{500}|\s{500}/gu;

let loaded: { encoding: Encoding; lengths: readonly number[] } | undefined;

/** On first use, and at once: a SQL function cannot wait. */
function gpt2(): NonNullable<typeof loaded> {
  const load = createRequire(import.meta.url);
  return (loaded ??= {
    encoding: load("gpt-tokenizer/encoding/r50k_base") as Encoding,
    lengths: (load("gpt-tokenizer/bpeRanks/r50k_base") as { default: Vocabulary }).default.map((token) =>
      typeof token === "string" ? Buffer.byteLength(token) : token.length,
    ),
  });
}

/** GPT-2's tokens. The names of its special tokens are ordinary text. */
export function tokensOf(text: string): Uint16Array {
  const cuts = [0, ...Array.from(text.matchAll(LONG_RUN), (run) => run.index + run[0].length)];
  const parts = cuts.map((from, at) =>
    gpt2().encoding.encode(text.slice(from, cuts[at + 1]), { disallowedSpecial: new Set() }),
  );
  return Uint16Array.from(parts.flat());
}

/** The byte at which each token starts, and then the text's end. */
export function tokenOffsets(text: string): Uint32Array {
  const [tokens, { lengths }] = [tokensOf(text), gpt2()];
  const offsets = new Uint32Array(tokens.length + 1);
  tokens.forEach((token, at) => (offsets[at + 1] = (offsets[at] ?? 0) + (lengths[token] ?? 0)));
  return offsets;
}
