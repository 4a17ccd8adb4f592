// What the tree and the text need to know of each tag.

const namesIn = (names: string): ReadonlySet<string> => new Set(names.split(" "));

const BLOCK = namesIn(
  "address article aside blockquote caption center dd details dialog dir div dl dt fieldset figcaption figure footer " +
    "form h1 h2 h3 h4 h5 h6 header hgroup hr legend li listing main menu nav ol p pre search section summary table " +
    "tbody td tfoot th thead tr ul xmp",
);
const VOID = namesIn("area base basefont br col embed frame hr img input link meta param source track wbr");
/** A reader sees none of their text, or in the case of ruby sees it above the line. */
const UNSEEN = namesIn(
  "audio canvas datalist iframe noembed noframes object rp rt rtc script select style svg template textarea title video",
);
const OTHERS = namesIn(
  "a abbr b big body button cite code del em font head html i ins kbd label math noscript optgroup option path picture " +
    "rb ruby s samp small span strike strong sub sup time tt u use var",
);

export interface Tag {
  readonly name: string;
  readonly isBlock: boolean;
  readonly isVoid: boolean;
  readonly isUnseen: boolean;
  readonly isMath: boolean;
  /** From 1 to 6 for a heading, and else 0. */
  readonly level: number;
  /** Its place among the known tags, or -1. */
  readonly index: number;
}

export function newTag(name: string, index = -1): Tag {
  const level = Number(/^h([1-6])$/.exec(name)?.[1] ?? 0);
  return {
    name,
    isBlock: BLOCK.has(name),
    isVoid: VOID.has(name),
    isUnseen: UNSEEN.has(name),
    isMath: /(^|:)math$/.test(name),
    level,
    index,
  };
}

export const TAGS: readonly Tag[] = [...new Set([...BLOCK, ...VOID, ...UNSEEN, ...OTHERS])].map(newTag);

/** Holds inline content that stands between blocks. */
export const RUN: Tag = { ...newTag("#run"), isBlock: true };
/** Holds TeX, with its dollar signs. */
export const FORMULA: Tag = newTag("#formula");

/** Tells whether a tag is one of these known ones. */
export function anyOf(names: string): (tag: Tag) => boolean {
  const wanted = namesIn(names);
  const answers = TAGS.map(({ name }) => wanted.has(name));
  return ({ index }) => index >= 0 && answers[index] === true;
}
