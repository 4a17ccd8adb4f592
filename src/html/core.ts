// Finds a page's core: the element with the most prose of its own. The core and all around it are safe from the rules
// that go by names, since a wrapper of everything may well be called "content-sidebar".
import type { Element } from "./element.js";
import { CLUTTER, Name } from "./names.js";
import { isTeaser } from "./teasers.js";

/** A block of this many characters counts in full, and a shorter one for less. */
const PARAGRAPH = 100;
/** A part that is called furniture cannot be the core with less prose than this. */
const LEAST_DESPITE_NAME = 200;
/** So much prose, which is a short sentence, is something that comments can be about. */
const LEAST_COMMENTED = 15;

const WRAPS_CONTENT = Name.headline | Name.main | Name.body;

/** Sets how much of each block reads as content. */
export function weigh(element: Element): number {
  const { tag, length, linked, names, holds } = element;
  const plain = length - linked;
  element.prose = 0;
  // Most of a page ends here, and its elements are never read.
  if (plain === 0 || (plain < LEAST_DESPITE_NAME && names & CLUTTER && !(holds & WRAPS_CONTENT))) return 0;
  if (element.holdsBlocks) for (const child of element.blocks) element.prose += weigh(child);
  else if (linked > 0.7 * length) return 0;
  else if (tag.name === "pre") element.prose = plain;
  else element.prose = Math.ceil(plain * (tag.level > 0 ? 0.3 : Math.min(1, Math.max(0.2, plain / PARAGRAPH))));
  return element.prose;
}

export function isComments({ names, holds, isBlock }: Element): boolean {
  return (names & Name.comments) !== 0 && isBlock && (holds & (Name.headline | Name.main)) === 0;
}

/** Whether there is prose between the headline and the first comments. If there is none, the page is a thread. */
function hasTextBeforeComments(body: Element): boolean {
  let prose = 0;
  const reachesComments = (element: Element): boolean => {
    if (isComments(element)) return element.prose >= LEAST_COMMENTED;
    if (element.prose === 0 && element.tag.level !== 1) return false;
    if (element.names & (CLUTTER | Name.hidden) && element.prose < LEAST_DESPITE_NAME) return false;
    if (element.tag.level === 1 && prose < PARAGRAPH) prose = 0;
    else if (element.tag.level === 0 && !element.holdsBlocks && element.prose >= LEAST_COMMENTED)
      prose += element.prose;
    return element.blocks.some(reachesComments);
  };
  return !reachesComments(body) || prose > 0;
}

/** The share of an element's prose that counts, by what the element seems to be. */
function credit(element: Element, forComments: number, isBesideMain: boolean): number {
  const { names, holds, prose } = element;
  if (isComments(element)) return forComments;
  if (names & Name.hidden) return 0.1;
  if (names & CLUTTER) {
    return holds & WRAPS_CONTENT || (prose >= LEAST_DESPITE_NAME && !isBesideMain) ? 0.3 : 0;
  }
  if (isTeaser(element)) return 0.3;
  return names & Name.doubtful ? 0.7 : 1;
}

/** A page without prose may still say where its content is. */
function pathToMain(element: Element): Element[] {
  const next = element.blocks.find(({ holds, length }) => holds & Name.main && length > 0);
  return next && !(element.names & Name.main) ? [element, ...pathToMain(next)] : [element];
}

/** The elements from the page's body down to its core. */
export function pathToCore(body: Element): Element[] {
  const forComments = body.holds & Name.comments && hasTextBeforeComments(body) ? 0 : 0.5;
  const path: Element[] = [];
  let best = { score: 0, path: [body] };
  /** Gives the element's own prose, with half of that of the elements in it. `above` has the names on the path. */
  const visit = (element: Element, weight: number, above: number): number => {
    path.push(element);
    let prose = 0;
    for (const child of element.blocks) {
      const isBesideMain = (body.holds & ~(above | child.holds) & Name.main) !== 0;
      const share = child.prose === 0 ? 0 : credit(child, forComments, isBesideMain);
      if (share === 0) continue;
      const isNew = child.names & ~above;
      const own = weight * share * (isNew & Name.body ? 2 : 1) * (isNew & Name.main ? 1.5 : 1);
      prose += share * (child.holdsBlocks ? visit(child, own, above | child.names) / 2 : child.prose);
      // A single block with a bad name may be all the text, and must then be on the path itself.
      if (!child.holdsBlocks && share < 1 && child.prose * own > best.score)
        best = { score: child.prose * own + 1, path: [...path, child] };
    }
    if (prose * weight > best.score) best = { score: prose * weight, path: [...path] };
    path.pop();
    return prose;
  };
  visit(body, 1, 0);
  return best.score > 0 ? best.path : pathToMain(body);
}
