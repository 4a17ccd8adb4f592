// Removes what is left of the clutter inside the content: links, teasers, stock lines, and headings over nothing.
import { areAlike } from "./clutter.js";
import { lineOf, paragraphsOf, prune, rawText, type Element } from "./element.js";
import { Name } from "./names.js";
import { ADDRESS, APPEAL, BYLINE, CREDIT, PLACEHOLDER, POINTER, SENTENCE_END } from "./phrases.js";
import { anyOf } from "./tags.js";
import { isTeaser } from "./teasers.js";

const LONGEST_STOCK_LINE = 300;
const LONGEST_BYLINE = 80;
const LONGEST_LABEL = 60;
const LONGEST_TO_READ = 2000;
/** A block with this much prose is no list of links, however many it has. */
const LEAST_DESPITE_LINKS = 200;

/** These are judged with their list or table, and never alone. */
const isItem = anyOf("li dt dd thead tbody tfoot tr td th");
const isList = anyOf("ul ol table");
const isVerbatim = anyOf("pre xmp blockquote");

export interface Trimming {
  /** The core and the elements around it, each with the next on the way down. */
  readonly path: ReadonlyMap<Element, Element | undefined>;
  readonly isManual: boolean;
  /** The page is made for sharing, as those of news sites and blogs are. */
  readonly isShared: boolean;
  /** A block with more than this share of its text in links is a menu. */
  readonly linkShare: number;
}

/** Removes the teasers, unless they are most of the text, as in a list of reviews. */
export function removeTeasers(body: Element, { path, isManual, isShared }: Trimming): void {
  const teasers = new Set<Element>();
  let prose = 0;
  const isSetApart = (element: Element, parent: Element): boolean => {
    if (element.holds & Name.image || POINTER.test(lineOf(element))) return true;
    // In a manual, a link with a sentence under it describes a command or a chapter.
    if (isManual && body.holds & Name.technical) return false;
    return isShared || !path.has(parent) || element.blocks.some(isTeaser);
  };
  const visit = (parent: Element): void => {
    for (const child of parent.blocks) {
      if (child.linked === 0) continue;
      if (!path.has(child) && isTeaser(child) && !areAlike(child, path.get(parent)) && isSetApart(child, parent)) {
        teasers.add(child);
        prose += child.prose;
      } else visit(child);
    }
  };
  visit(body);
  const isMinor = body.prose - prose > Math.min(LEAST_DESPITE_LINKS, prose);
  if (teasers.size > 0 && isMinor) prune(body, (element) => teasers.has(element));
}

function isLinks(element: Element, { isManual, linkShare }: Trimming): boolean {
  const { tag, holds, holdsBlocks, length, linked, prose } = element;
  if (linked <= linkShare * length || holds & Name.technical || prose >= LEAST_DESPITE_LINKS) return false;
  const isMenu = isManual
    ? isList(tag) || element.blocks.length > 2
    : holdsBlocks || (linked > 0.8 * length && (tag.level === 0 || (holds & Name.link) !== 0));
  return isMenu && !(length < LONGEST_TO_READ && ADDRESS.test(rawText(element)));
}

function isStockLine(element: Element, isManual: boolean): boolean {
  const { tag, length, linked, holds } = element;
  if (element.holdsBlocks || length > LONGEST_STOCK_LINE || length === 0 || holds & Name.technical) return false;
  if (isManual && linked === 0) return false;
  const line = lineOf(element);
  if (linked > 0.3 * length && POINTER.test(line)) return true;
  return !isManual && tag.level === 0 && (CREDIT.test(line) || PLACEHOLDER.test(line));
}

/** Removes lists of links and stock lines. Lists, tables and quotes stay or go as a whole. */
export function removeLinks(root: Element, trimming: Trimming): void {
  const { path, isManual } = trimming;
  prune(
    root,
    (element, parent) => {
      if (path.has(element) || isItem(element.tag) || element.holds & Name.headline) return false;
      if (isItem(parent.tag) && !path.has(parent) && (isManual || !element.holdsBlocks)) return false;
      return isLinks(element, trimming) || isStockLine(element, isManual);
    },
    ({ holdsBlocks, tag }) => holdsBlocks && !isVerbatim(tag),
  );
}

/** A line that announces what follows it. */
function isLabel(block: Element): boolean {
  if (block.linked > 0) return false;
  if (block.tag.level > 0) return block.tag.level > 1;
  if (block.length > LONGEST_LABEL || isItem(block.tag) || block.holds & Name.technical) return false;
  const line = lineOf(block);
  return line.endsWith(":") || (POINTER.test(line) && !SENTENCE_END.test(line));
}

/** The labels of parts that have been removed. `end` is that of the whole page. */
function idleLabels(blocks: readonly Element[], end: number): Element[] {
  const idle: Element[] = [];
  let next: Element | undefined;
  for (const block of blocks.toReversed()) {
    const isBeforeGap = block.end < (next?.start ?? end);
    // In mid-text it may head a picture whose caption has gone, and then it stays.
    if (isBeforeGap && isLabel(block) && (!next || POINTER.test(lineOf(block)))) idle.push(block);
    else next = block;
  }
  return idle;
}

/** The blocks that are in no list, table or quote. */
function looseBlocks(element: Element, path: Trimming["path"], found: Set<Element>): Set<Element> {
  if (!path.has(element) && (isItem(element.tag) || isVerbatim(element.tag))) return found;
  for (const child of element.blocks) looseBlocks(child, path, found);
  return found.add(element);
}

/** The bylines and dates before an article's first paragraph. */
function bylines(blocks: readonly Element[], loose: ReadonlySet<Element>): Element[] {
  const first = blocks.findIndex(({ length, tag }) => length > LONGEST_BYLINE && tag.level === 0);
  return blocks.slice(0, Math.max(0, first)).filter((block) => {
    if (block.tag.level === 1 || !loose.has(block)) return false;
    const line = lineOf(block);
    return BYLINE.test(line) && !SENTENCE_END.test(line);
  });
}

/** What follows an article's last paragraph: labels, appeals, and scraps from outside its core. */
function tail(blocks: readonly Element[], loose: ReadonlySet<Element>, core: Element): Element[] {
  const inCore = new Set([core, ...core.blocks]);
  const isText = (block: Element): boolean => {
    if (!loose.has(block) || block.holds & Name.technical || block.length > LONGEST_STOCK_LINE) return true;
    const line = lineOf(block);
    if (block.tag.level > 0 || isLabel(block) || (block.linked > 0 && APPEAL.test(line))) return false;
    return inCore.has(block) || SENTENCE_END.test(line) || block.length > LONGEST_LABEL;
  };
  const last = blocks.findLastIndex(isText);
  return last < 0 ? [] : blocks.slice(last + 1);
}

/** Removes the lines that are out of place once the rest has gone. */
export function removeLeftovers(root: Element, { path, isManual }: Trimming): void {
  const blocks = paragraphsOf(root);
  const steps = [...path.keys()];
  const [body, core] = [steps[0], steps.at(-1)] as [Element, Element];
  const leftovers = new Set(idleLabels(blocks, body.end));
  if (!isManual) {
    const loose = looseBlocks(root, path, new Set());
    for (const block of [...bylines(blocks, loose), ...tail(blocks, loose, core)]) leftovers.add(block);
  }
  if (leftovers.size > 0) prune(root, (element) => leftovers.has(element));
}
