// Keeps a page's text from acting as Markdown. Only what a viewer would run or follow is escaped, since every further
// backslash is noise in a training text.

/** No text of a page has this character, so it can stand on both sides of our own markup until a paragraph is whole. */
const EDGE = "\0";

/** What starts a tag, a link or code, with the backslashes before it. Markup may follow a text's end. */
const ACTIVE = /(?<!\\)(\\*)(<(?=[a-z/!?]|$)|\](?=\()|`|$)/gi;
const MAY_BE_ACTIVE = /[<`\\]|\]\(/;

/** TeX in a text. No form reads past the next start of its kind, which keeps the search linear. */
const TEX = new RegExp(
  String.raw`(?<!\\)(${[
    String.raw`\$\$[^$]+\$\$`,
    String.raw`\$(?=\S)[^$\n]+(?<=\S)\$(?!\d)`,
    String.raw`\\\((?:[^\\]|\\[^()])+\\\)`,
    String.raw`\\\[(?:[^\\]|\\[^[\]])+\\\]`,
    String.raw`\\begin\{[a-z]+\*?\}(?:[^\\]|\\(?!begin\{|end\{)[^])+\\end\{[a-z]+\*?\}`,
  ].join("|")})`,
);
/** The search keeps a stack that grows with a formula, so it is not tried on a paragraph longer than this. */
const LONGEST_WITH_TEX = 100_000;
/** In TeX: what would be a tag or an automatic link if a ">" came later, and what would be a block or a link anyway. */
const TAG_IN_TEX = /<(?=[/!?]|[a-z][a-z\d-]*(?:\s*\/?>|\s+[a-z_:])|[a-z][\w+.-]{1,31}:)/gi;
const ACTIVE_IN_TEX = /(?<=^ *)<(?=\S)|\](?=\([^)]{0,40}[:&/])/gm;

export function markup(text: string): string {
  return EDGE + text + EDGE;
}

export function escapedText(text: string): string {
  if (!MAY_BE_ACTIVE.test(text)) return text;
  return text.replace(ACTIVE, (_, slashes: string, sign: string) => slashes + slashes + (sign && `\\${sign}`));
}

/** A backslash would change a formula, so here a space does the work, which TeX ignores. */
function escapedTex(tex: string, hasTagEnd: boolean): string {
  if (tex.includes("`")) return escapedText(tex);
  return (hasTagEnd ? tex.replace(TAG_IN_TEX, "< ") : tex).replace(ACTIVE_IN_TEX, "$& ");
}

function escapedWithTex(text: string, hasTagEnd: boolean): string {
  if (!MAY_BE_ACTIVE.test(text) || text.length > LONGEST_WITH_TEX) return escapedText(text);
  return text
    .split(TEX)
    .map((part, at) => (at % 2 === 0 ? escapedText(part) : escapedTex(part, hasTagEnd)))
    .join("");
}

/** Escapes all of a paragraph but our own markup. */
export function finishParagraph(paragraph: string): string {
  const hasTagEnd = paragraph.includes(">");
  return paragraph
    .split(EDGE)
    .map((part, at, parts) => {
      if (at % 2 === 0) return escapedWithTex(part, hasTagEnd);
      // Two spans of code that touch would read as one fence.
      return part.startsWith("`") && parts[at - 1] === "" && parts[at - 2]?.endsWith("`") ? ` ${part}` : part;
    })
    .join("")
    .replace(/^(?=#{1,6} |>|~~~)/gm, "\\");
}

/** More backticks than the text has in a row. */
export function fenceFor(text: string, least: number): string {
  let longest = least - 1;
  for (const [run] of text.matchAll(/`+/g)) longest = Math.max(longest, run.length);
  return "`".repeat(longest + 1);
}

/** Gives nothing for an address that would run a script, or that holds the data itself. */
export function addressOf(given = ""): string | undefined {
  const address = given.replace(/[\0-\x1f]/g, "").trim();
  if (address === "" || /^(javascript|vbscript|data):/i.test(address)) return undefined;
  return address.replace(/[ ()<>\\]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}
