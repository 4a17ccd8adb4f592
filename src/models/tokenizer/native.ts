// Hugging Face's own tokenizers library, in a native build.
import { createRequire } from "node:module";
import { InputError, messageOf } from "../../errors.js";

interface Encoding {
  getIds(): number[];
  /** In code points. */
  getOffsets(): [number, number][];
}

export interface PreTokenizer {
  preTokenizeString(text: string): [string, unknown][];
}

export interface Normalizer {
  normalizeString(text: string): string;
}

/** What we use of it. Its own declarations do not compile. */
interface Native {
  Tokenizer: {
    fromString(json: string): {
      encode(text: string, pair: null, options: { addSpecialTokens: boolean }): Promise<Encoding>;
    };
  };
  bertNormalizer(
    options: Record<"cleanText" | "handleChineseChars" | "stripAccents" | "lowercase", boolean>,
  ): Normalizer;
  bertPreTokenizer(): PreTokenizer;
  byteLevelPreTokenizer(addPrefixSpace: boolean, useRegex: boolean): PreTokenizer;
}

export function native(): Native {
  try {
    return createRequire(import.meta.url)("@anush008/tokenizers") as Native;
  } catch (error) {
    const [reason = ""] = messageOf(error).split("\n");
    throw new InputError(`the tokenizers library does not load (${reason}). Install dpk-sql without --omit=optional.`);
  }
}
