import { createRequire } from "node:module";

interface Subtag {
  readonly Type: string;
  readonly Subtag?: string;
  readonly "Suppress-Script"?: string;
}

const KEPT = new Map(Object.entries({ bh: "bh", tw: "tw", twi: "tw" }));

let registered: ReadonlyMap<string | undefined, Subtag> | undefined;

/** A language in IANA's registry of subtags. */
function entryOf(language: string): Subtag | undefined {
  if (!registered) {
    const all = createRequire(import.meta.url)("language-subtag-registry/data/json/registry.json") as Subtag[];
    registered = new Map(all.filter(({ Type }) => Type === "language").map((entry) => [entry.Subtag, entry]));
  }
  return registered.get(language);
}

/** A model's label as a BCP 47 tag: `eng_Latn` is `en`, and `kor_Hang` is `ko-Hang`. Any other label stays as it is. */
export function languageTag(label: string): string {
  const name = label.replace(/^__label__/, "");
  const [, language, script] = /^([a-z]{2,3})(?:[_-]([A-Z][a-z]{3}))?$/.exec(name) ?? [];
  if (language === undefined) return name;
  // Intl also turns a language into its family, as Standard Arabic into Arabic, which would merge labels.
  const kept = KEPT.get(language) ?? (language.length === 3 && entryOf(language) ? language : undefined);
  const locale = kept ? { language: kept, script } : new Intl.Locale(language, { script });
  const isUsual = locale.script === undefined || locale.script === entryOf(locale.language)?.["Suppress-Script"];
  return isUsual ? locale.language : `${locale.language}-${locale.script}`;
}
