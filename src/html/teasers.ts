// A teaser advertises another page: a linked title, often a picture, and a sentence or two.
import { lineOf, paragraphsOf, type Element } from "./element.js";
import { Name } from "./names.js";
import { ADDRESS } from "./phrases.js";
import { anyOf } from "./tags.js";

const LONGEST_TEASER = 600;
/** Above the title there may be a short line, such as a date or a section's name. */
const LONGEST_KICKER = 80;
/** A link of fewer words is more likely a person's name, as on a forum's post. */
const TITLE = /\S \S+ \S|[\u3040-\u9fff]{6}/;

const cannotBeTeaser = anyOf("blockquote dl dt dd table thead tbody tr td th");
const isLink = ({ length, linked, holds }: Element): boolean => linked > 0.9 * length && (holds & Name.link) !== 0;

export function isTeaser(element: Element): boolean {
  const { holdsBlocks, length, linked, holds, tag } = element;
  if (!holdsBlocks || length > LONGEST_TEASER || linked === 0 || cannotBeTeaser(tag)) return false;
  if (holds & (Name.technical | Name.headline)) return false;
  const lines = paragraphsOf(element);
  if (lines.length < 2 || lines.filter((line) => line.length - line.linked > LONGEST_KICKER).length > 1) return false;
  // A link around several blocks is not inside any of them.
  const isTitle = (line: Element): boolean =>
    (isLink(line) || linked === length) && (line.tag.level > 0 || TITLE.test(lineOf(line)));
  const title = lines.findIndex(isTitle);
  if (title >= 0) return lines.slice(0, title).every((line) => line.length < LONGEST_KICKER);
  // Or it has a plain heading, a summary, and "Read on".
  const [first, last] = [lines[0], lines.at(-1)] as [Element, Element];
  return first.tag.level > 0 && isLink(last) && !ADDRESS.test(lineOf(last));
}
