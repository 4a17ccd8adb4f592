// Translates MathML's presentation markup into TeX. Symbols stay the Unicode characters that they are.
import { elementsIn, lineOf, type Element } from "./element.js";

const FUNCTIONS = /^(?:a?r?c?(?:sin|cos|tan)|(?:sin|cos|tan|cot)h|cot|sec|csc|exp|log|ln|lim|max|min|sup|inf|det|gcd)$/;
const ACCENTS = new Map(
  Object.entries({ "^": "hat", ˆ: "hat", "~": "tilde", "˜": "tilde", "¯": "overline", "‾": "overline" }).concat(
    Object.entries({ "→": "vec", "\u20d7": "vec", "˙": "dot", "¨": "ddot", "⏞": "overbrace" }),
  ),
);
/** What is set under or over these are limits. */
const TAKES_LIMITS = /^(?:[∑∏∐⋃⋂⋁⋀∫∮]|\\(?:lim|max|min|sup|inf) )$/;

function escaped(text: string): string {
  // Invisible operators, such as function application, have no place in TeX.
  return text
    .replace(/[\u2061-\u2064]/g, "")
    .replace(/[\\{}$%#&_]/g, (sign) => (sign === "\\" ? "\\backslash " : `\\${sign}`));
}

const grouped = (tex: string): string => (/^(?:.|\d+|\\[a-z]+ )$/u.test(tex) ? tex : `{${tex}}`);
const script = (sign: "^" | "_", tex: string): string =>
  tex === "" ? "" : sign + (/^.$/u.test(tex) ? tex : `{${tex}}`);

function tokenOf(name: string, text: string): string {
  if (FUNCTIONS.test(text)) return `\\${text} `;
  if (name === "mtext" || name === "ms") return text === "" ? "\\ " : `\\text{${escaped(text)}}`;
  return name === "mi" && /^\p{L}{2,}$/u.test(text) ? `\\mathrm{${text}}` : escaped(text);
}

/** The scripts after the base, and then those that come before it. Each are pairs of a lower and an upper one. */
function multiscripts(element: Element, [base = "", ...scripts]: readonly string[]): string {
  const divider = elementsIn(element).findIndex(({ tag }) => tag.name === "mprescripts");
  const pairs = (texts: readonly string[]): string => texts.map((tex, at) => script(at % 2 ? "^" : "_", tex)).join("");
  if (divider < 0) return grouped(base) + pairs(scripts);
  return `{}${pairs(scripts.slice(divider))}${grouped(base)}${pairs(scripts.slice(0, divider - 1))}`;
}

export function texOfMathMl(element: Element): string {
  const { name } = element.tag;
  if (/^m(?:i|n|o|s|text)$/.test(name)) return tokenOf(name, lineOf(element));
  if (name.startsWith("annotation") || name === "mphantom") return "";
  const parts = elementsIn(element).map(texOfMathMl);
  const [first = "", second = "", third = ""] = parts;
  switch (name) {
    case "mfrac":
      return `\\frac{${first}}{${second}}`;
    case "msqrt":
      return `\\sqrt{${parts.join("")}}`;
    case "mroot":
      return `\\sqrt[${second}]{${first}}`;
    case "msup":
      return grouped(first) + script("^", second);
    case "msub":
      return grouped(first) + script("_", second);
    case "msubsup":
    case "munderover":
      return grouped(first) + script("_", second) + script("^", third);
    case "munder":
      return TAKES_LIMITS.test(first) ? first + script("_", second) : `\\underset{${second}}{${first}}`;
    case "mover":
      if (ACCENTS.has(second)) return `\\${ACCENTS.get(second) ?? ""}{${first}}`;
      return TAKES_LIMITS.test(first) ? first + script("^", second) : `\\overset{${second}}{${first}}`;
    case "mmultiscripts":
      return multiscripts(element, parts);
    case "mfenced": {
      const [open, close] = [element.attribute("open") ?? "(", element.attribute("close") ?? ")"];
      return escaped(open) + parts.join(",") + escaped(close);
    }
    case "mtable":
      return `\\begin{matrix}${parts.join(" \\\\ ")}\\end{matrix}`;
    case "mtr":
    case "mlabeledtr":
      return parts.join(" & ");
    case "mspace":
      return "\\ ";
    default: {
      let next = 0;
      return element.children.map((child) => (typeof child === "string" ? child.trim() : parts[next++])).join("");
    }
  }
}
