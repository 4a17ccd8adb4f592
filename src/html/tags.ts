// What the parser and the rules need to know of each tag.
import { KnownTag, Name, Shape } from "../kernels/html-layout.js";

const SHAPES: readonly (readonly [shape: number, tags: string])[] = [
  [
    Shape.block,
    `#run address article aside blockquote caption center dd details dialog dir div dl dt fieldset figcaption figure footer
     form h1 h2 h3 h4 h5 h6 header hgroup hr legend li listing main menu nav ol p pre search section summary table tbody
     td tfoot th thead tr ul xmp`,
  ],
  [Shape.empty, "br hr img"],
  // Pages repeat the first three, forget them, and put content outside them.
  [Shape.ignored, "html head body area base basefont col embed frame input link meta param source track wbr"],
  // The readings of ruby are seen, but above the line.
  [
    Shape.unseen,
    "audio canvas datalist iframe noembed noframes object rp rt rtc script select style svg template textarea title video",
  ],
  [Shape.scope, "table td th caption template"],
  [Shape.tablePart, "table tbody thead tfoot tr td th caption"],
  [Shape.list, "ul ol dl menu dir"],
  [Shape.listItem, "li dt dd"],
  [Shape.listing, "pre listing xmp"],
  [Shape.endsItsKind, "a button select li dt dd tbody thead tfoot tr td th rb rt rp"],
  [Shape.span, "#unknown span font abbr big cite ins label mark picture q rb ruby small time u var"],
  [Shape.style, "a b strong i em del s code tt kbd samp"],
  [Shape.text, "title textarea"],
  [Shape.raw, "script style iframe noembed noframes xmp"],
  [
    Shape.math,
    `math annotation annotation-xml semantics maction menclose merror mfenced mfrac mi mlabeledtr mmultiscripts mn mo mover
     mpadded mphantom mprescripts mroot mrow ms mspace msqrt mstyle msub msubsup msup mtable mtd mtext mtr munder
     munderover none`,
  ],
  [0, "noscript sub sup #formula"],
];

const NAMES: readonly (readonly [name: number, tags: string])[] = [
  [Name.furniture, "nav aside footer menu dialog button noscript"],
  [Name.main, "main"],
  [Name.section, "section"],
  [Name.caption, "figcaption"],
  [Name.technical, "pre xmp code tt kbd samp var dl th"],
  [Name.formula, "math"],
  [Name.headline, "h1"],
  [Name.heading, "h1 h2 h3 h4 h5 h6"],
  [Name.image, "img"],
];

/** The tags of a kind end each other. */
const KINDS = ["h1 h2 h3 h4 h5 h6", "td th caption", "dt dd", "tbody thead tfoot", "rb rt rp"];

export interface Tag {
  readonly name: string;
  readonly index: number;
  /** As bits of `Shape`, and of `Name`. */
  readonly shape: number;
  readonly names: number;
  /** The index of the first tag of its kind. */
  readonly kind: number;
  readonly isBlock: boolean;
  /** From 1 to 6 for a heading, and else 0. */
  readonly level: number;
}

const split = (tags: string): string[] => tags.split(/\s+/);

function bitsByTag(table: typeof SHAPES): Map<string, number> {
  const bits = new Map<string, number>();
  for (const [bit, tags] of table) for (const name of split(tags)) bits.set(name, (bits.get(name) ?? 0) | bit);
  return bits;
}

function allTags(): Tag[] {
  const [shapes, names, kinds] = [bitsByTag(SHAPES), bitsByTag(NAMES), KINDS.map(split)];
  const known = Object.values(KnownTag).filter((name) => typeof name === "string");
  // No page can have a tag whose name starts with "#".
  const all = [...new Set([...known.map((name) => (shapes.has(name) ? name : `#${name}`)), ...shapes.keys()])];
  return all.map((name, index) => {
    const shape = shapes.get(name) ?? 0;
    const kind = all.indexOf(kinds.find((own) => own.includes(name))?.[0] ?? name);
    const level = Number(/^h([1-6])$/.exec(name)?.[1] ?? 0);
    return { name, index, shape, names: names.get(name) ?? 0, kind, isBlock: (shape & Shape.block) !== 0, level };
  });
}

export const TAGS: readonly Tag[] = allTags();

/** Holds inline content that stands between blocks. */
export const RUN = TAGS[KnownTag.run] as Tag;
/** Holds TeX, with its dollar signs. */
export const FORMULA = TAGS.find(({ name }) => name === "#formula") as Tag;

/** Tells whether a tag is one of these. */
export function anyOf(names: string): (tag: Tag) => boolean {
  const wanted = new Set(split(names));
  const answers = TAGS.map(({ name }) => wanted.has(name));
  return ({ index }) => answers[index] === true;
}
