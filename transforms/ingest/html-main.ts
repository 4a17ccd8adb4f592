// Finds a page's main content by three signs: what the markup calls a part, where the prose is, and how much of a block
// is links. Each takes one walk over the tree.
import { elementsIn, tagSet, type Element } from "./html-tree.js";

export type Favor = "precision" | "recall" | "neither";

const SETTINGS = {
  /** A block with more than this share of its text in links is a menu. */
  linkShare: { precision: 0.6, neither: 0.8, recall: 1 },
  /** A part with this share of the prose is the content, and its siblings are not. */
  proseShare: { precision: 0.75, neither: 0.9, recall: 1 },
};

const FURNITURE_TAGS = tagSet("nav aside footer menu dialog button label noscript");
const FURNITURE_ROLES = tagSet(
  "navigation banner contentinfo complementary search menu menubar toolbar dialog alertdialog",
);
/** Whole words of a class or an id. */
const FURNITURE_WORDS = tagSet(
  "nav navbar navigation navheader navfooter subnav topnav sidenav leftnav docnav menu menubar breadcrumb breadcrumbs sidebar " +
    "sphinxsidebar footer masthead toolbar pagination pager cookie cookies consent newsletter subscribe share sharing " +
    "social related advert advertisement ads sponsored promo popup modal comments skip copyright headerlink editsection",
);
/** Blocks, since a word such as "comments" or "menu" also marks up code and prose. */
const CONTAINERS = tagSet("div section ul ol dl table header form center p");
const LINK_LISTS = tagSet("div section ul ol dl table header form center");
const WRAPPERS = tagSet("html body div section main article form center table tbody tr td font span");
const HEADINGS = tagSet("h1 h2 h3 h4 h5 h6");

const proseOf = ({ length, linked }: Element): number => length - linked;
const isMain = ({ tag, attributes }: Element): boolean => tag === "main" || attributes.role === "main";
const wordsOf = (names = ""): string[] =>
  names
    .replace(/(?<=[a-z])(?=[A-Z])/g, " ")
    .toLowerCase()
    .split(/[^a-z]+/);

function has(element: Element, test: (inner: Element) => boolean): boolean {
  return test(element) || element.children.some((child) => typeof child !== "string" && has(child, test));
}

function isFurniture(element: Element, isInContent: boolean): boolean {
  const { tag, attributes } = element;
  // Documentation puts its footnotes in asides.
  if (tag === "aside" && /note/.test(`${attributes.role ?? ""} ${attributes.class ?? ""}`)) return false;
  if (FURNITURE_TAGS.has(tag) || FURNITURE_ROLES.has(attributes.role ?? "")) return true;
  if (tag === "header" && !isInContent) return true;
  // The mark that links to a heading.
  if (tag === "a")
    return (
      element.length === 1 &&
      /^[¶#§🔗]$/u.test(
        element.children
          .filter((child) => typeof child === "string")
          .join("")
          .trim(),
      )
    );
  if (!CONTAINERS.has(tag)) return false;
  // A section's id is often made of its heading, as in "share-a-folder".
  const isTitled = HEADINGS.has(elementsIn(element).find(({ length }) => length > 0)?.tag ?? "");
  const ids = wordsOf(attributes.id);
  const words = [...wordsOf(attributes.class), ...(isTitled && (tag === "section" || ids.length > 1) ? [] : ids)];
  return words.some((word) => FURNITURE_WORDS.has(word));
}

/** A copy without the elements that fail the test, and with its lengths brought up to date. */
function without(
  element: Element,
  isUnwanted: (element: Element, isInContent: boolean) => boolean,
  isInContent = false,
): Element {
  if (element.tag === "pre") return element;
  const copy = { ...element, children: [] as Element["children"] };
  const isContent = isInContent || isMain(element) || element.tag === "article" || element.tag === "section";
  for (const child of element.children) {
    if (typeof child === "string") {
      copy.children.push(child);
      continue;
    }
    const kept = isUnwanted(child, isContent) ? undefined : without(child, isUnwanted, isContent);
    // What went may have stood between two words.
    copy.children.push(kept ?? " ");
    copy.length -= child.length - (kept?.length ?? 0);
    copy.linked -= child.linked - (kept?.linked ?? 0);
  }
  return copy;
}

function find(element: Element, test: (inner: Element) => boolean, found: Element[] = []): Element[] {
  if (test(element)) found.push(element);
  else for (const child of elementsIn(element)) find(child, test, found);
  return found;
}

/** The part that the page calls its main one, or the innermost wrapper of nearly all its prose. */
function rootOf(page: Element, share: number): Element {
  let root = page;
  for (const test of share < 1 ? [isMain, ({ tag }: Element) => tag === "article"] : [isMain]) {
    const [largest] = find(root, test).sort((a, b) => proseOf(b) - proseOf(a));
    if (largest && proseOf(largest) > (test === isMain ? 0.3 : 0.7) * proseOf(root)) root = largest;
  }
  for (const least = share * proseOf(root); ;) {
    const children = elementsIn(root);
    const inner = children.find((child) => WRAPPERS.has(child.tag) && proseOf(child) > least);
    // A heading before the prose is its title, and a row's cells belong together.
    const before = inner && children.slice(0, children.indexOf(inner));
    if (!inner || before?.some((child) => has(child, ({ tag }) => HEADINGS.has(tag) || tag === "th"))) return root;
    root = inner;
  }
}

/** Without its hidden parts; unless one is nearly all there is, and so waits for a script to show it. */
export function visible(page: Element): Element {
  const isHidden = ({ attributes: { hidden, style = "" } }: Element): boolean =>
    (hidden !== undefined && hidden !== "until-found") || /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style);
  return without(page, (element) => isHidden(element) && element.length <= 0.9 * page.length);
}

export function mainContent(whole: Element, favor: Favor): Element {
  const page = visible(whole);
  // A name such as "has-sidebar" may be on a wrapper of everything.
  const isMostOfIt = (element: Element): boolean => proseOf(element) > 0.6 * proseOf(page) || has(element, isMain);
  const bare = without(page, (element, isInContent) => isFurniture(element, isInContent) && !isMostOfIt(element));
  const root = rootOf(bare, SETTINGS.proseShare[favor]);
  const isMenu = (element: Element): boolean =>
    LINK_LISTS.has(element.tag) &&
    element.linked > SETTINGS.linkShare[favor] * element.length &&
    proseOf(element) < 0.5 * proseOf(root) &&
    !has(element, ({ tag }) => tag === "h1" || tag === "pre");
  // On a page of little but links, such as an index, they are the content.
  const isIndex = favor !== "precision" && root.linked > 0.8 * root.length;
  const content = isIndex ? root : without(root, isMenu);
  return content.length > 0 || favor !== "recall" ? content : page;
}
