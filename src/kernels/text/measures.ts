// The kernels that give many numbers for a text. docs/text-functions.md says what each field means.
import { loaded, type TextKernel } from "./kernel.js";

export interface Measure {
  readonly fields: readonly string[];
  /** The fields' values, which last until the next call of any kernel. */
  readonly of: (text: Uint8Array, argument: number) => Float64Array;
}

function measure(names: string, run: (kernel: TextKernel["run"], argument: number) => void): Measure {
  const fields = names.split(/\s+/);
  return {
    fields,
    of(text, argument) {
      const kernel = loaded(text);
      run(kernel.run, argument);
      return kernel.results(fields.length);
    },
  };
}

export const wordStats = measure("characters words word_characters letter_words symbol_words sentences", (kernel) =>
  kernel.wordStats(),
);

export const bareWordStats = measure("visible words letters short_words sentences", (kernel) => kernel.bareWordStats());

export const lineStats = measure(
  "lines characters blank short short_blank repeated_characters bulleted trailing_off terminated punctuated",
  (kernel, shortLength) => kernel.lineStats(shortLength),
);

export const tokenStats = measure("tokens words word_characters letter_tokens stop_words", (kernel) =>
  kernel.tokenStats(),
);

export const repetitionStats = measure(
  `dup_line_frac dup_para_frac dup_line_char_frac dup_para_char_frac top_2_grams top_3_grams top_4_grams
   dup_5_grams dup_6_grams dup_7_grams dup_8_grams dup_9_grams dup_10_grams`,
  (kernel) => kernel.repetition(),
);
