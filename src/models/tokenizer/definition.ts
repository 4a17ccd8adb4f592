// A tokenizer's files, as one tokenizer.json.
import { readFileSync } from "node:fs";
import { InputError, messageOf } from "../../errors.js";
import type { Model } from "../model.js";

type Settings = Readonly<Record<string, unknown>>;

export interface Part extends Settings {
  readonly type?: string;
}

export interface AddedToken extends Settings {
  readonly id: number;
  readonly content: string;
  readonly normalized?: boolean;
}

export interface Definition {
  readonly added_tokens: readonly AddedToken[];
  readonly normalizer?: Part | null;
  readonly pre_tokenizer?: Part | null;
  readonly post_processor?: Part | null;
  readonly model: Part & {
    /** Unigram lists its tokens with their scores. */
    readonly vocab: Readonly<Record<string, number>> | readonly (readonly [string, number])[];
    readonly merges?: readonly (string | readonly [string, string])[];
  };
}

const ADDED = { single_word: false, lstrip: false, rstrip: false, normalized: false, special: true };

function textOf({ files }: Model, name: string): string | undefined {
  const path = files.get(name);
  if (path === undefined) return undefined;
  const bytes = readFileSync(path);
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8").replace(/^\ufeff/, "");
  if (text.startsWith("version https://git-lfs"))
    throw new InputError(`its ${name} is only a pointer of Git LFS. Run git lfs pull in its folder.`);
  return text;
}

function jsonOf(model: Model, name: string): Settings | undefined {
  const text = textOf(model, name);
  try {
    return text === undefined ? undefined : { ...(JSON.parse(text) as Settings) };
  } catch (error) {
    throw new InputError(`its ${name} is not JSON (${messageOf(error).slice(0, 80)}). Copy it again.`);
  }
}

/** The first BERT models were published with a list of tokens alone. */
function bertDefinition(list: string, config: Settings): Definition {
  const tokens = list.replace(/\r?\n$/, "").split(/\r?\n/);
  const vocab = Object.fromEntries(tokens.map((token, id) => [token, id]));
  const { tokenizer_class: kind = "BertTokenizer", do_lower_case: lowercase = true } = config;
  if (!/^(DistilBert|Bert|Electra)Tokenizer/.test(String(kind)) || !tokens.includes("[CLS]"))
    throw new InputError("it has no tokenizer.json. Save one with the tokenizer's save_pretrained in Python.");
  return {
    added_tokens: ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"].flatMap((content) => {
      const id = vocab[content];
      return id === undefined ? [] : { ...ADDED, id, content };
    }),
    normalizer: {
      type: "BertNormalizer",
      clean_text: true,
      handle_chinese_chars: config.tokenize_chinese_chars ?? true,
      strip_accents: config.strip_accents ?? null,
      lowercase,
    },
    pre_tokenizer: { type: "BertPreTokenizer" },
    post_processor: { type: "BertProcessing", cls: ["[CLS]", vocab["[CLS]"]], sep: ["[SEP]", vocab["[SEP]"]] },
    model: {
      type: "WordPiece",
      unk_token: "[UNK]",
      continuing_subword_prefix: "##",
      max_input_chars_per_word: 100,
      vocab,
    },
  };
}

export function readDefinition(model: Model): { definition: Definition; config: Settings } {
  const config = jsonOf(model, "tokenizer_config.json") ?? {};
  const read: Partial<Definition> =
    jsonOf(model, "tokenizer.json") ?? bertDefinition(textOf(model, "vocab.txt") ?? "", config);
  if (typeof read.model?.vocab !== "object") throw new InputError("its tokenizer.json has no vocabulary.");
  const added = read.added_tokens ?? [];
  const known = new Set(added.map(({ content }) => content));
  // Python's loader adds the tokens that only the configuration has.
  const further = Object.entries((config.added_tokens_decoder ?? {}) as Record<string, { content: string }>)
    .filter(([, { content }]) => !known.has(content))
    .map(([id, token]) => ({ ...ADDED, ...token, id: Number(id) }));
  // Dropout is for training, and would give other ids in each run.
  const steady = read.model.dropout ? { ...read.model, dropout: null } : read.model;
  const definition = { ...read, model: steady, added_tokens: [...added, ...further], truncation: null, padding: null };
  return { definition, config };
}

interface Template {
  readonly single: readonly { readonly SpecialToken?: { readonly id: string } }[];
  readonly special_tokens: Readonly<Record<string, { readonly ids: readonly number[] }>>;
}

/** The ids that a post-processor puts before and after a text. */
export function specialTokens(processor: Part | null | undefined): { prefix: number[]; suffix: number[] } {
  const { type = "ByteLevel" } = processor ?? {};
  if (!processor || type === "ByteLevel") return { prefix: [], suffix: [] };
  if (type === "Sequence") {
    const layers = (processor.processors as Part[]).map(specialTokens);
    return {
      prefix: layers.toReversed().flatMap(({ prefix }) => prefix),
      suffix: layers.flatMap(({ suffix }) => suffix),
    };
  }
  if (type === "BertProcessing" || type === "RobertaProcessing") {
    const { cls, sep } = processor as Record<"cls" | "sep", [string, number]>;
    return { prefix: [cls[1]], suffix: [sep[1]] };
  }
  if (type !== "TemplateProcessing") throw new InputError(`its post-processor ${type} is not known.`);
  const { single, special_tokens: tokens } = processor as unknown as Template;
  const ids = single.map(({ SpecialToken }) => SpecialToken && tokens[SpecialToken.id]?.ids);
  const text = ids.indexOf(undefined);
  if (text < 0 || ids.lastIndexOf(undefined) !== text)
    throw new InputError("its template does not hold the text exactly once.");
  return {
    prefix: ids.slice(0, text).flatMap((own) => own ?? []),
    suffix: ids.slice(text).flatMap((own) => own ?? []),
  };
}
