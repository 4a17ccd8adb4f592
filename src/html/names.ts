// What a page calls its parts, in their tags, roles, classes and ids. The words are those that many sites and themes use.
import { lineOf, NO_ATTRIBUTES, type Attributes, type Element } from "./element.js";
import { TAGS } from "./tags.js";

/** Each is a bit, since a part can have several names. */
export const Name = {
  /** Menus, bars, forms and advertising: what surrounds the content on every page of a site. */
  furniture: 1,
  /** Pointers to other pages. */
  related: 2,
  comments: 4,
  /** Bylines, dates and tags. */
  about: 8,
  caption: 16,
  hidden: 32,
  /** The body of an article. */
  body: 64,
  main: 128,
  note: 256,
  /** A word that often means clutter, but that content has too. */
  doubtful: 512,
  /** The summary under a headline. */
  lead: 1024,
  /** Code, formulas, definitions and tables with a header: the marks of a manual. */
  technical: 2048,
  headline: 4096,
  heading: 8192,
  image: 16384,
  /** A link to another page, and not to a place in one. */
  link: 32768,
  /** A formula as a library for mathematics has drawn it. */
  drawnFormula: 65536,
} as const;

/** What is no part of the content, unless the content turns out to be inside it. */
export const CLUTTER = Name.furniture | Name.related | Name.about | Name.caption;

/** A word must be whole. A stem may be part of a word, as in "sharedaddy". Both may span a hyphen. */
function pattern(words: string, stems = ""): RegExp {
  const either = (list: string): string => list.trim().replace(/\s+/g, "|").replaceAll("-", "-?");
  return new RegExp(`(?<![a-z])(?:${either(words)})(?![a-z])${stems && `|${either(stems)}`}`);
}

const PATTERNS: readonly (readonly [name: number, pattern: RegExp])[] = [
  [
    Name.furniture,
    pattern(
      `nav navi menu menubar masthead toolbar topbar pager paging skip ad ads adv advert sponsor sponsored promo promos
       popup modal dialog share shares sharing social login signup cta follow likes searchbox paywall headerlink
       editsection copyright disclaimer disclosure donate donation gdpr ticker breaking-news`,
      `navbar navigation navheader navfooter crumb (?:sub|top|side|left|doc|main)nav sidebar footer pagination
       cookie consent newsletter subscri advertis adsense werbung sharedaddy shariff sharethis addthis addtoany
       share-(?:bar|button|box|link|icon|tool) social-(?:media|share|link|icon|button)`,
    ),
  ],
  [
    Name.related,
    pattern(
      "popular trending similar",
      `related recommend outbrain taboola yarpp read-(?:more|next|also) also-read next-read recirc
       most-(?:read|popular|viewed) more-(?:stories|articles|news|posts|from)`,
    ),
  ],
  [
    Name.comments,
    pattern(
      "comments (?:user|reader|article|post)-comment respond kommentar kommentare commentaires comentarios",
      "disqus comment-(?:list|form|area|box|section|thread)",
    ),
  ],
  // After any other word it is often a manual's text, as in "doc-comment".
  [Name.comments, /(?<![a-z]|[a-z]{2}-)comment(?![a-z])/],
  [
    Name.about,
    pattern(
      "author authors autor bio tags",
      `byline dateline timestamp post-(?:meta|info|date|tags) entry-(?:meta|utility) author-(?:box|info|bio)
       tag-(?:list|cloud) (?:cat|tag|tags)-links`,
    ),
  ],
  [Name.caption, pattern("caption captions credit credits", "figcaption")],
  [Name.hidden, pattern("sr-only visually-hidden screen-reader-text")],
  [
    Name.body,
    pattern("(?:article|entry|post|story|blog|news)-(?:body|content|text|entry) body-(?:text|copy) rich-text"),
  ],
  [Name.note, /footnote/],
  [Name.drawnFormula, /katex|math-jax|mjx|mwe-math/],
  [
    Name.doubtful,
    pattern(
      `aside rail banner overlay print noprint register rating ratings search foot prev previous next more latest recent
       meta metadata date dates time published posted updated categories category gallery slideshow carousel slider
       teaser teasers contact btn button privacy d-none hidden`,
    ),
  ],
  [Name.lead, pattern("lead lede intro teaser-text standfirst abstract summary excerpt subtitle dek chapo perex")],
];

const ROLES = new Map<string, number>([
  ..."navigation banner contentinfo complementary search menu menubar toolbar dialog alertdialog"
    .split(" ")
    .map((role) => [role, Name.furniture] as const),
  ["main", Name.main],
  ["note", Name.note],
  ["doc-footnote", Name.note],
]);
const TAG_NAMES = TAGS.map((tag) => {
  const kinds = [
    [Name.furniture, "nav aside footer menu dialog button noscript"],
    [Name.doubtful, "label"],
    [Name.main, "main"],
    [Name.caption, "figcaption"],
    [Name.technical, "pre xmp code tt kbd samp var dl th"],
    [Name.headline, "h1"],
    [Name.heading, "h1 h2 h3 h4 h5 h6"],
    [Name.image, "img"],
  ] as const;
  return kinds.reduce((all, [name, tags]) => (tags.split(" ").includes(tag.name) ? all | name : all), 0);
});

/** What follows these words describes a state or a topic, as in "has-sidebar" or "category-social". */
const STATE =
  /(?<![a-z])(?:(?:has|with|without|no|and|is)-\S*|(?<!-)(?:tag|category|format|type|topic|section)-(?!list|cloud|links)\S*)/g;

const MOST_CACHED = 20_000;
const LONGEST_NAMES = 500;
const cache = new Map<string, number>();

function namesIn(text: string): number {
  let names = cache.get(text);
  if (names !== undefined) return names;
  const words = text
    .slice(0, LONGEST_NAMES)
    .replace(/(?<=[a-z])(?=[A-Z])/g, "-")
    .toLowerCase()
    .replace(/[-_]+/g, "-")
    .replace(STATE, "");
  names = PATTERNS.reduce((all, [name, own]) => (own.test(words) ? all | name : all), 0);
  if (cache.size === MOST_CACHED) cache.clear();
  // The text is a slice of its page, and would keep all of that in memory.
  if (text.length <= LONGEST_NAMES) cache.set(Buffer.from(text).toString(), names);
  return names;
}

/** A section's id is often made of its heading, as in "share-a-folder". */
function isIdFromHeading({ tag, blocks, classes }: Element): boolean {
  if (tag.level > 0 || tag.name === "dt") return true;
  const isSection = tag.name === "section" || classes === "section";
  return isSection && (blocks.find(({ length }) => length > 0)?.tag.level ?? 0) > 0;
}

function namesByRareAttributes({ role, itemprop, style, hidden }: Attributes): number {
  const isHidden =
    (hidden !== undefined && hidden !== "until-found") ||
    /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style ?? "");
  return (itemprop ? namesIn(itemprop) : 0) | (ROLES.get(role ?? "") ?? 0) | (isHidden ? Name.hidden : 0);
}

/** The element must be complete, with the names of all inside it in `holds`. */
export function namesOf(element: Element): number {
  const { tag, classes, id, href, attributes, holds } = element;
  let names = TAG_NAMES[tag.index] ?? 0;
  if (classes) names |= namesIn(classes);
  if (id && element.isBlock && !isIdFromHeading(element)) names |= namesIn(id);
  if (href && !href.includes("#")) names |= Name.link;
  if (attributes !== NO_ATTRIBUTES) names |= namesByRareAttributes(attributes);
  // All the text of a figure that is only a picture is its caption.
  if (tag.name === "figure" && (holds & (Name.image | Name.technical)) === Name.image) names |= Name.caption;
  // The mark that links to a heading.
  if (tag.name === "a" && element.length <= 3 && /^[¶#§🔗]$/u.test(lineOf(element))) names |= Name.furniture;
  return names;
}
