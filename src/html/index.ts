// From a page of HTML to its text.
import { removeHidden } from "./clutter.js";
import { find, lineOf } from "./element.js";
import { PageError, startClock, type PageLimits } from "./limits.js";
import { mainContent, type Favor } from "./main-content.js";
import { render, type Rendered, type TextFormat } from "./render.js";
import { parsePage } from "./tree.js";

export { PageError, type PageLimits };

export interface PageOptions {
  readonly format: TextFormat;
  /** Keep only the main content, and say what to do when in doubt. Without it, all that is visible is kept. */
  readonly favor?: Favor | undefined;
  /** Add the readers' comments to the main content. */
  readonly comments?: boolean | undefined;
}

export interface PageText extends Rendered {
  /** The page's title, or else its first headline. */
  readonly title: string | undefined;
  /** Without any tag it may be plain text, which has lost its line ends. */
  readonly hasTags: boolean;
}

function textOf(html: Buffer, { format, favor, comments = false }: PageOptions, limits: PageLimits): PageText {
  const checkTime = startClock(limits);
  const page = parsePage(html, { maxNesting: limits.maxNesting, keepsStyles: format === "markdown", pause: checkTime });
  const { body, hasTags } = page;
  const headline = page.title ? undefined : find(body, ({ tag, length }) => tag.level === 1 && length > 0);
  const title = (headline ? lineOf(headline) : page.title) || undefined;
  if (!favor) removeHidden(body);
  const content = favor ? mainContent(page, favor, comments) : body;
  checkTime();
  return { ...render(content, format), title, hasTags };
}

/** The page must be valid UTF-8. One that is no HTML, or is past a limit, gives a PageError. */
export function readPage(html: Buffer, options: PageOptions, limits: PageLimits): PageText {
  try {
    return textOf(html, options, limits);
  } catch (error) {
    // A worker's stack has room for any nesting that a job may allow, but that of a caller's own thread may not.
    if (!(error instanceof RangeError && error.message.includes("call stack"))) throw error;
    throw new PageError("too_deep", "it nests too deeply for this thread's stack. Remove it.");
  }
}
