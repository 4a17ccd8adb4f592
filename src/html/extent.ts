// Says how far the content reaches around a page's core.
import { lineOf, paragraphsOf, type Element } from "./element.js";
import { Name } from "./names.js";
import { isGrid } from "./tables.js";
import { anyOf } from "./tags.js";

/** A headline is looked for among so many blocks before the body. */
const MOST_BLOCKS_AFTER_HEADLINE = 25;
const SHORTEST_LEAD = 100;

const isInText = anyOf("blockquote ul ol li dl dd p");
const plainLength = ({ length, linked }: Element): number => length - linked;

/** A manual is all of the page's main part, or of the innermost wrapper of nearly all its text. */
export function rootOfManual(path: readonly Element[], share: number): Element {
  const start = path.findLastIndex(({ names }, at) => at === 0 || names & Name.main);
  let root = path[start] as Element;
  if (share >= 1) return root;
  const inner = path.slice(start + 1);
  const article = inner.findIndex(({ tag, prose }) => tag.name === "article" && prose > 0.7 * root.prose);
  root = inner[article] ?? root;
  const least = share * plainLength(root);
  for (const next of inner.slice(article + 1)) {
    const isContent = (own: Element): boolean => own.prose > 0 && (own.holds & (Name.heading | Name.technical)) !== 0;
    if (plainLength(next) <= least || root.blocks.some((own) => own !== next && isContent(own))) break;
    // The cells of a table of data belong together.
    if (root.tag.name === "table" && isGrid(root) && root.holds & Name.technical) break;
    root = next;
  }
  return root;
}

/** Whether an element leads down to prose by the same tags and classes as the path does from this place on. */
function repeats(element: Element, path: readonly Element[], at: number): boolean {
  const [model, last] = [path[at], path.at(-1)] as [Element, Element];
  if (element.prose === 0) return false;
  // A question and its answers lie at different depths, but their bodies have one name.
  if (last.names & Name.body) {
    const isAlike = element.names === last.names && element.classes === last.classes;
    return isAlike || ((element.holds & Name.body) !== 0 && element.blocks.some((child) => repeats(child, path, at)));
  }
  if (element.tag !== model.tag) return false;
  if (at < path.length - 1) return element.blocks.some((child) => repeats(child, path, at + 1));
  return element.classes === model.classes;
}

/** Whether `inner`, which is on the path, is plainly only a part of the text in `outer`. */
function isPartOf(inner: Element, outer: Element): boolean {
  if (isInText(inner.tag)) return true;
  if (inner.names & Name.body || inner.tag.name === "article") return false;
  if (outer.names & Name.body) return true;
  // A table or a listing weighs little as prose, and belongs to the text beside it all the same.
  if (outer.blocks.some((own) => own !== inner && own.prose > 0 && own.holds & Name.technical)) return true;
  const isSection = inner.tag.name === "section" || (inner.blocks.find(({ length }) => length > 0)?.tag.level ?? 0) > 1;
  return isSection && outer.blocks.some(({ tag }) => tag.level > 0);
}

/** An article is its core, with as much of what is around that as adds prose. */
export function rootOfArticle(path: readonly Element[], leastGain: number): Element {
  let root = path.at(-1) as Element;
  const classed = path.slice(0, path.findLastIndex((own) => own.classes !== "") + 1);
  for (let at = path.length - 1; at > 0; at--) {
    const [outer, inner] = [path[at - 1], path[at]] as [Element, Element];
    if (inner.names & Name.main) break;
    const prose = outer.prose - root.prose;
    const gain = prose - (outer.length - root.length - prose) / 2;
    // Where the page itself says that the article ends, it takes more to go on.
    const isWhole = root.names & Name.body || root.tag.name === "article";
    const isWorthwhile = gain > (isWhole ? 3 : 1) * leastGain * root.prose;
    // The posts of a thread, and the sections of a long text, are built alike.
    const hasMoreParts = at < classed.length && outer.blocks.some((own) => own !== inner && repeats(own, classed, at));
    if (isWorthwhile || hasMoreParts || (inner === root && isPartOf(inner, outer))) root = outer;
  }
  return root;
}

/** The headline and the summary under it, which many pages keep apart from the body. */
export function introOf(body: Element, root: Element, title: string): Element[] {
  if (root.holds & Name.headline) return [];
  const all = paragraphsOf(body);
  const start = all.indexOf(paragraphsOf(root)[0] as Element);
  const before = all.slice(Math.max(0, start - MOST_BLOCKS_AFTER_HEADLINE), Math.max(0, start));
  const isHeadline = (block: Element): boolean =>
    block.tag.level === 1 || (block.tag.level > 0 && block.length > 15 && title.includes(lineOf(block)));
  const at = before.findLastIndex(isHeadline);
  const isLead = (block: Element): boolean => plainLength(block) > SHORTEST_LEAD && block.linked < 0.3 * block.length;
  return at < 0 ? [] : before.slice(at).filter((block, index) => index === 0 || isLead(block));
}
