import { codeQuality, fromRows, readability } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { signalsOf } from "../../transforms/quality/code-signals.js";
import { SCORES } from "../../transforms/quality/readability-scores.js";
import { visibleLength } from "../../transforms/quality/visible-text.js";
import { temporaryFolder, writeFile } from "../support/folder.js";

const scoreList = Object.keys(SCORES).map((name) => `${name}_textstat`);

function tokenizer(): string {
  const folder = temporaryFolder();
  writeFile(`${folder}/vocab.txt`, "[UNK]\n[CLS]\n[SEP]\n");
  return folder;
}

test("every score is defined for blank texts and long runs, and NULL for NULL", async () => {
  const texts = [null, "", "  ", "\n", "a".repeat(200_000), "語".repeat(200_000), "<p>".repeat(50_000)];
  const [missing, ...rows] = await fromRows(
    texts.map((contents, at) => ({ contents, language: at % 2 ? null : "HTML" })),
  )
    .pipe(readability({ scoreList }), codeQuality({ tokenizer: tokenizer() }))
    .drop("contents", "language")
    .toArray({ workers: 1 });
  expect(Object.values(missing!)).toEqual(Array(30).fill(null));
  for (const row of rows)
    for (const value of Object.values(row)) expect(value !== null && Number.isFinite(+value!)).toBe(true);
  expect(rows[0]).toMatchObject({ line_max: 0, char_token_ratio: 0, is_html: false, mcalpine_eflaw_textstat: 0 });
  expect(rows[3]).toMatchObject({
    max_encoded_data_length: 200_000,
    top_word_percent: 100,
    char_token_ratio: 200_000 / 3,
  });
});

test("readability follows its formulas, and replaces a column where it stands", async () => {
  // 16 words in 3 sentences, of 26 syllables. Three are long, and those are not easy.
  const contents = "The cat sat on the mat. A gigantic dinosaur came by. Nothing happened there, apparently, today.";
  const [row] = await fromRows([{ reading_time_textstat: 1, contents }])
    .pipe(readability({ scoreList }))
    .toArray({ workers: 1 });
  expect(Object.keys(row!)).toEqual(["reading_time_textstat", "contents", ...scoreList.slice(0, -1)]);
  expect(row).toMatchObject({
    flesch_ease_textstat: 66.1,
    flesch_kincaid_textstat: 5.4,
    gunning_fog_textstat: 9.62,
    smog_index_textstat: 8.8,
    linsear_write_formula_textstat: (22 / 3 - 2) / 2,
    mcalpine_eflaw_textstat: 8,
  });
  expect(() => readability({ scoreList: "flesch" })).toThrow("must be among: flesch_ease_textstat");
});

test("code_quality refuses a missing tokenizer before the work", async () => {
  const step = codeQuality({ tokenizer: `${temporaryFolder()}/none` });
  await expect(
    fromRows([{ contents: "", language: "" }])
      .pipe(step)
      .count(),
  ).rejects.toThrow("does not exist");
});

test("encoded data is what the three whole patterns match", () => {
  const patterns = [
    /[a-zA-Z0-9+/\n=]{64,}/g,
    /(?:\b(?:0x|\\x)?[0-9a-fA-F]{2}(?:,|\b\s*)){8,}/g,
    /(?:\\u[0-9a-fA-F]{4}){8,}/g,
  ];
  const unit = fc.constantFrom("0x1F,", "ab ", "ab,", "\\x41", "\\u00e9", "QUJDRA==\n", " ", "0x", "7", "_", ", ");
  const runs = fc.array(fc.tuple(unit, fc.integer({ min: 1, max: 10 })));
  const property = fc.property(runs, (parts) => {
    const text = parts.map(([part, times]) => part.repeat(times)).join("");
    const lengths = patterns.flatMap((pattern) => text.match(pattern) ?? []).map(({ length }) => length);
    expect(signalsOf(text, "", 1)).toMatchObject({
      max_encoded_data_length: Math.max(0, ...lengths),
      encoded_data_percent: lengths.reduce((a, b) => a + b, 0) / (text.length || 1),
    });
  });
  fc.assert(property, { seed: 10, numRuns: 500 });
});

test("visible text leaves out scripts, comments and templates, and counts a blank node as one", () => {
  const page = `<!doctype html><title>ab</title>\n  <script>if (a<b) c()</script><!-- x --><template><p>no</p></template>`;
  expect(visibleLength(`${page}<p class="x">é&amp;😀</p><pre>  </pre><ruby>漢<rt>kan</ruby>z`)).toBe(10);
});
