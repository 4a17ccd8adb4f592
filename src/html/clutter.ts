// Removes the parts of a page that their names give away.
import { prune, type Element } from "./element.js";
import { isComments } from "./core.js";
import { CLUTTER, Name } from "./names.js";
import { anyOf } from "./tags.js";

/** A part with a doubtful name stays if it has this much prose. */
const LEAST_DESPITE_DOUBT = 100;
const SUSPECT = CLUTTER | Name.hidden | Name.comments | Name.doubtful;

const isControl = anyOf("button noscript");
/** Their classes, such as "date" or "author", name a column or a term. */
const isDatum = anyOf("td th dt dd");

export interface Sparing {
  /** The core and the elements around it, each with the next on the way down. */
  readonly path: ReadonlyMap<Element, Element | undefined>;
  /** The names that are no reason to remove a part. */
  readonly names: number;
}

/** Like parts of one whole, such as the sections of an article, whatever their common name seems to say. */
export function areAlike(one: Element, other: Element | undefined): boolean {
  const first = (element: Element): string | undefined => element.classes.split(/\s/, 1)[0];
  return one.tag === other?.tag && one.names === other.names && Boolean(first(one)) && first(one) === first(other);
}

/** In a sentence, a class such as "author" or "menu" marks up words that belong to it. */
function isInlineClutter(element: Element, names: number, paragraph: Element): boolean {
  if (isControl(element.tag) || names & Name.caption) return true;
  return (names & CLUTTER) !== 0 && (element.length > 0.6 * paragraph.length || element.length <= 3);
}

/** Gives the sections of comments that it has removed. */
export function removeClutter(body: Element, sparing: Sparing): Element[] {
  const comments: Element[] = [];
  let block = body;
  const isClutter = (element: Element, parent: Element): boolean => {
    if (parent.isBlock) block = parent;
    const names = element.names & ~sparing.names;
    if (!(names & SUSPECT) || sparing.path.has(element) || names & Name.note) return false;
    if (names & Name.hidden) return true;
    if (!element.isBlock) return isInlineClutter(element, names, block);
    if (names & Name.comments && isComments(element)) return comments.push(element) > 0;
    if (areAlike(element, sparing.path.get(parent))) return false;
    if (names & (Name.furniture | Name.related)) return true;
    if (element.holds & Name.headline || (isDatum(element.tag) && element.length < 0.5 * parent.length + 50))
      return false;
    if (names & (Name.about | Name.caption)) return true;
    if (element.holds & (Name.lead | Name.technical)) return false;
    return (names & Name.doubtful) !== 0 && element.prose < LEAST_DESPITE_DOUBT;
  };
  prune(body, isClutter, ({ holds }) => (holds & SUSPECT) !== 0);
  return comments;
}

/** Removes the hidden parts, unless one is nearly all there is, and so waits for a script to show it. */
export function removeHidden(body: Element): void {
  const most = 0.9 * body.length;
  prune(
    body,
    ({ names, length }) => (names & Name.hidden) !== 0 && length <= most,
    ({ holds }) => (holds & Name.hidden) !== 0,
  );
}
