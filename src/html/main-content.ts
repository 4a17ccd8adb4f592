// Finds a page's main content. docs/transforms/extract_text.md describes the steps.
import { removeClutter } from "./clutter.js";
import { isComments, pathToCore, weigh } from "./core.js";
import { Element, paragraphsOf } from "./element.js";
import { introOf, rootOfArticle, rootOfManual } from "./extent.js";
import { Name } from "./names.js";
import { RUN } from "./tags.js";
import type { Page } from "./tree.js";
import { removeLeftovers, removeLinks, removeTeasers } from "./trim.js";

/** What to do when in doubt: leave out, keep, or neither. */
export type Favor = "precision" | "recall" | "neither";

const SETTINGS = {
  /** A block with more than this share of its text in links is a menu. */
  linkShare: { precision: 0.6, neither: 0.8, recall: 1 },
  /** A wrapper of this share of a manual's text is all of the manual. */
  textShare: { precision: 0.75, neither: 0.9, recall: 1 },
  /** An article takes in what is around it if that adds this share to its prose. */
  leastGain: { precision: 0.5, neither: 0.25, recall: 0 },
  /** The names that are no reason to remove a part. */
  spared: { precision: 0, neither: 0, recall: Name.doubtful | Name.about },
};
/** With less prose in its core, a page is no article. */
const SHORTEST_ARTICLE = 300;

/**
 * Articles sit among much clutter, and are told from it by their prose. Manuals have little clutter, and much content
 * that is no prose. So does any other page that is not made for sharing and has no long text, such as an index.
 */
function isManual({ isShared }: Page, path: readonly Element[]): boolean {
  const core = path.at(-1) as Element;
  const main = path.findLast(({ names }, at) => at === 0 || names & Name.main) as Element;
  if (!(main.holds & Name.technical)) return !isShared && core.prose < SHORTEST_ARTICLE;
  if (!isShared) return true;
  const blocks = paragraphsOf(main);
  return blocks.filter(({ holds }) => holds & Name.technical).length > 0.25 * blocks.length;
}

function sequenceOf(parts: readonly Element[]): Element {
  const whole = new Element(RUN, [...parts]);
  whole.holdsBlocks = true;
  whole.length = parts.reduce((sum, { length }) => sum + length, 0);
  return whole;
}

/** It changes the page's tree. */
export function mainContent(page: Page, favor: Favor, withComments: boolean): Element {
  const { body } = page;
  weigh(body);
  const steps = pathToCore(body);
  const path = new Map(steps.map((element, at) => [element, steps[at + 1]]));
  const asManual = favor === "recall" || isManual(page, steps);
  // If the core is a comment, then the page is a thread, and its comments are the content.
  const isThread = steps.some(isComments);
  const names = SETTINGS.spared[favor] | (isThread ? Name.comments : 0) | (asManual ? Name.caption : 0);
  const removed = removeClutter(body, { path, names });
  const comments = withComments ? removed : [];
  for (const section of comments) removeClutter(section, { path: new Map(), names: Name.comments });
  weigh(body);

  const linkShare = SETTINGS.linkShare[favor];
  const trimming = { path, isManual: asManual, isShared: page.isShared, linkShare };
  if (favor !== "recall") removeTeasers(body, trimming);
  const root = asManual
    ? rootOfManual(steps, SETTINGS.textShare[favor])
    : rootOfArticle(steps, SETTINGS.leastGain[favor]);
  const intro = introOf(body, root, page.title);
  // On a page of little but links, such as an index, they are the content.
  const isIndex = favor !== "precision" && root.linked > 0.7 * root.length;
  if (favor !== "recall" && !isIndex) {
    removeLinks(root, trimming);
    removeLeftovers(root, trimming);
  }
  return sequenceOf([...intro, root, ...comments]);
}
