import { filter, fromRows, langId } from "dpk-sql";
import fc from "fast-check";
import { getFastTextModule, getLIDModel } from "fasttext.wasm.js";
import { expect, test } from "vitest";
import { classifierOf } from "../../transforms/lang-id/classifier.js";
import { readFastText } from "../../transforms/lang-id/fasttext-file.js";
import { languageTag } from "../../transforms/lang-id/language-tag.js";
import { folders, ONE } from "../api/support.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";

const SENTENCES = {
  en: "The weather is fine today,\nand we are going for a walk.",
  de: "Das Wetter ist heute schön, und wir gehen spazieren.",
  ru: "Сегодня хорошая погода, и мы идём гулять.",
  ja: "今日は天気がいいので、散歩に行きます。",
};
const word = fc.constantFrom(...Object.values(SENTENCES).flatMap((text) => text.split(" ")), "__label__de", "\t\0\r");
const text = fc.array(fc.oneof(word, fc.string({ unit: "grapheme", maxLength: 40 }))).map((words) => words.join(" "));

/** A classifier that fastText itself has trained on the sentences. */
async function trained({ loss = "softmax", ...settings }) {
  const core = await getFastTextModule({ print: () => undefined, printErr: () => undefined });
  const labels = ["eng_Latn", "deu_Latn", "rus_Cyrl", "jpn_Hira"];
  const lines = Object.values(SENTENCES).map((own, at) =>
    `__label__${labels[at]} ${own.replace("\n", " ")}\n`.repeat(20 + at),
  );
  core.FS.writeFile("lines", lines.join(""));
  const common = { input: "lines", thread: 1, verbose: 0, minCount: 1, dim: 7, lr: 0.5, bucket: 997 };
  const model = new core.FastText();
  const kind = { model: core.ModelName.supervised, loss: core.LossName[loss] };
  model.train(Object.assign(new core.Args(), common, kind, settings), () => undefined);
  model.saveModel("model");
  return { model, bytes: Buffer.from(core.FS.readFile("model")) };
}

test("labels each text, counts the languages, and leaves NULL as it is", async () => {
  const rows = texts(...Object.values(SENTENCES), null, "", " \n");
  const { write, output } = await folders({ "a.parquet": rows, "b.parquet": rows.slice(1, 2) });
  const { statistics } = await write([langId(), filter({ criteriaList: ["lang IS DISTINCT FROM 'ru'"] })]);
  expect(statistics).toMatchObject({ en: 3, de: 2, ru: 1, ja: 1 });
  expect((await readFolder(output))["a.parquet"]!.map(({ lang, score }) => [lang, score])).toEqual([
    ...["en", "de", "ja"].map((lang) => [lang, expect.toSatisfy((score) => score > 0.9 && score <= 1)]),
    [null, null],
    ["en", 0.124],
    ["en", 0.124],
  ]);
});

test("the default model gives what its library gives", async () => {
  const library = await (await getLIDModel()).load();
  const rows = fc.sample(text, { seed: 1, numRuns: 300 }).map((contents) => ({ contents }));
  for (const { contents, lang, score } of await fromRows(rows).pipe(langId()).toArray(ONE)) {
    const [probability, label] = library.predict(`${String(contents).replaceAll("\n", " ")}\n`).get(0);
    expect([lang, score]).toEqual([
      languageTag(label),
      expect.toSatisfy((own) => Math.abs(probability - own - 0.0005) < 0.0006),
    ]);
  }
});

test.each([
  { loss: "softmax", minn: 1, maxn: 3, wordNgrams: 3 },
  { loss: "ova", minn: 0, maxn: 0, wordNgrams: 2 },
  { loss: "hs", minn: 2, maxn: 5, wordNgrams: 1 },
])("a model with %o predicts as in fastText", async (settings) => {
  const { model, bytes } = await trained(settings);
  const read = readFastText(bytes);
  const classify = classifierOf(read);
  const property = fc.property(text, (own) => {
    const [probability, label] = model.predict(`${own.replaceAll("\n", " ")}\n`, 1, 0).get(0);
    const found = classify(Buffer.from(own))!;
    expect([read.labels[found.label]!.name, found.probability]).toEqual([label, expect.closeTo(probability, 4)]);
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});

test("a folder's model is taken beside the default, and a damaged one is refused", async () => {
  const [folder, { bytes }] = [temporaryFolder(), await trained({ minn: 2, maxn: 3 })];
  writeFile(`${folder}/good/any name.bin`, bytes);
  writeFile(`${folder}/short.bin`, bytes.subarray(0, -9));
  writeFile(`${folder}/page.bin`, "<html>Not found</html>");
  const rows = fromRows(texts(SENTENCES.de, SENTENCES.ja)).pipe(langId());
  const withModel = (name: string) =>
    rows.pipe(langId({ modelUrl: `${folder}/${name}`, outputLangColumnName: "own", outputScoreColumnName: "p" }));
  expect(await withModel("good").toArray(ONE)).toMatchObject([
    { lang: "de", own: "de" },
    { lang: "ja", own: "ja-Hira" },
  ]);
  await expect(withModel("short.bin").count(ONE)).rejects.toThrow(/lang_id cannot be loaded: its model is cut short/);
  await expect(withModel("page.bin").count(ONE)).rejects.toThrow(/not one of fastText's/);
  await expect(withModel("").count(ONE)).rejects.toThrow(/has both (page|short).bin and/);
});

test("a column of the output's name is not overwritten", async () => {
  const scored = fromRows([{ contents: "Hello", score: 7 }]);
  await expect(scored.pipe(langId()).count(ONE)).rejects.toThrow(/has a column "score" already/);
});

test("labels become BCP 47 tags", () => {
  const tags = {
    eng_Latn: "en",
    kor_Hang: "ko-Hang",
    yue_Hant: "yue-Hant",
    arb_Arab: "arb-Arab",
    tl: "fil",
    sh: "sr-Latn",
    high_quality: "high_quality",
  };
  expect(Object.keys(tags).map((label) => languageTag(`__label__${label}`))).toEqual(Object.values(tags));
});
