// Lines that are clutter by their wording. Only short lines are tested, and only in the most common languages of the web.

const either = (phrases: string): string =>
  `(?:${phrases
    .trim()
    .split(/\s*,\s*/)
    .join("|")})`;
const START = String.raw`^[^\p{L}\p{N}©]*`;
const WORD_END = String.raw`(?![\p{L}\p{N}])`;

/** Points to another page. */
export const POINTER = new RegExp(
  START +
    either(`read (?:more|also|next), also read, related, more (?:on|from|stories), don['’]t miss, recommended,
      you (?:may|might) (?:also )?like, (?:more|watch|next|previous)(?=:), lesen sie, lies auch, auch interessant,
      mehr zum thema, weiterlesen, lire aussi, à lire, (?:lee|lea) también, leer más, te puede interesar,
      leia (?:também|mais), leggi anche, lees ook, czytaj (?:też|także), читайте также, 関連記事, 相关阅读`) +
    WORD_END,
  "iu",
);

/** Credits a picture. */
export const CREDIT = new RegExp(
  String.raw`${START}(?:${either(`(?:photo|image|picture|foto)s?(?: (?:credits?|source))?, bild(?:er|quelle|nachweis)?,
    titelbild, beitragsbild`)} ?:|©)`,
  "iu",
);

/** Is all that a script's empty place says. */
export const PLACEHOLDER = new RegExp(
  START +
    either(`advert(?:isement)?, anzeige, werbung, publicité, publicidade?, pubblicità, reklama, реклама, sponsored,
      (?:\\d+ )?comments?, share(?: this(?: \\p{L}+)?)?, teilen, loading`) +
    String.raw`[^\p{L}\p{N}]*$`,
  "iu",
);

/** Names an author or a date. */
export const BYLINE = new RegExp(
  `^(?:${either("[Bb]y, BY, [Vv]on, [Pp]ar, [Pp]or, Written by")}:? \\p{Lu}|` +
    `${either("Posted, Published, Updated, Last (?:updated|modified), Veröffentlicht, Aktualisiert")}${WORD_END}|` +
    String.raw`(?:\d{1,4}[./-] ?\d{1,2}[./-] ?\d{2,4}|(?:\d{1,2}\.? \p{L}+|\p{L}+\.? \d{1,2},) \d{4})(?!.{25}))`,
  "u",
);

/** Asks the reader to follow, share, subscribe or give. */
export const APPEAL = new RegExp(
  either(`newsletter, subscribe, sign up, follow (?:us|me), share (?:it|this), on (?:facebook|twitter|instagram),
    affiliate, patreon, donate, abonnier, folgen? (?:sie )?uns, auf (?:facebook|twitter|instagram), suscr[ií]b, abonnez`),
  "iu",
);

export const SENTENCE_END = /[.!?…。！？]["'”’»)\]]*$/u;

/** A link whose text is its address was put there to be read. */
export const ADDRESS = /https?:\/\/|www\./;
