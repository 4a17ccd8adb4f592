// The numbers that the HTML kernel and its host share. This file is compiled both as TypeScript and as AssemblyScript.

/** What a page calls an element, by its tag or its attributes. Each is a bit, since an element can have several. */
export enum Name {
  /** Menus, bars, forms and advertising: what surrounds the content on every page of a site. */
  furniture = 1,
  /** Pointers to other pages. */
  related = 2,
  comments = 4,
  /** Bylines, dates and tags. */
  about = 8,
  caption = 16,
  hidden = 32,
  /** The body of an article. */
  body = 64,
  main = 128,
  note = 256,
  /** A word that often means clutter, but that content has too. */
  doubtful = 512,
  /** The summary under a headline. */
  lead = 1024,
  /** Code, formulas, definitions and tables with a header: the marks of a manual. */
  technical = 2048,
  headline = 4096,
  heading = 8192,
  image = 16384,
  /** A link to another page, and not to a place in one. */
  link = 32768,
  /** It may stand for a formula. */
  formula = 65536,
  section = 131072,
  /** No name, but a word after which the rest of a class describes a state or a topic, as in "has-sidebar". */
  state = 262144,
}

/** How a tag shapes the tree. Each is a bit. */
export enum Shape {
  block = 1,
  /** It has no content and no end tag. */
  empty = 2,
  /** It makes no element, and its content is its parent's. */
  ignored = 4,
  /** A reader sees none of its text. */
  unseen = 8,
  /** A tag inside it cannot close an element outside it, unless that tag is a table's own. */
  scope = 16,
  tablePart = 32,
  list = 64,
  listItem = 128,
  /** Its white space is kept. */
  listing = 256,
  /** Its start ends an open element of its own kind. */
  endsItsKind = 512,
  /** It means nothing unless its attributes do, and then makes no element. */
  span = 1024,
  /** It only changes the look of its text, or links it. Plain text needs no element for it. */
  style = 2048,
  /** It holds no markup, but text with character references. */
  text = 4096,
  /** It holds no markup and no character references. */
  raw = 8192,
  /** A tag of MathML, which may have a prefix such as "mml:". */
  math = 16384,
}

/** The tags that the kernel has rules for. The host adds them first, in this order. */
export enum KnownTag {
  unknown,
  run,
  a,
  br,
  figure,
  form,
  h1,
  meta,
  p,
  script,
  table,
  td,
  title,
  xmp,
  dt,
}

/** The attributes that the kernel has rules for. The host adds them first, in this order. */
export enum KnownAttribute {
  /** Stands for the content of a script. */
  source = 1,
  hidden,
  href,
  id,
  property,
  style,
}

/** Where in an attribute's value a word of a vocabulary must stand. */
export enum Match {
  /** Anywhere, even inside a longer word. */
  stem,
  word,
  /** It is the first word of a class. */
  first,
}

/** An element is so many 32-bit numbers. */
export enum Field {
  tag,
  /** Where its children are. Each is two numbers: a text's start and end, or -1 and where an element is. */
  children,
  childCount,
  holdsBlocks,
  /** Where its attributes are. Each is three numbers: its name, and its value's start and end in memory. */
  attributes,
  attributeCount,
  /** The visible characters before it, in it, and in links in it. */
  start,
  length,
  linked,
  /** Its own names, and those of it and all inside it. */
  names,
  holds,
}

/** What `build` has come to. */
export enum Progress {
  unfinished,
  finished,
  tooDeep,
  tooLarge,
}

/** The host's tree takes some 200 bytes for an element, and must fit into a worker's heap. */
export const MOST_ELEMENTS = 5_000_000;
