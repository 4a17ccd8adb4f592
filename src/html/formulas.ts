// Finds the TeX of a formula, in the forms that MathML, KaTeX, MathJax, MediaWiki and formula images give it.
import { Element, find, lineOf } from "./element.js";
import { texOfMathMl } from "./mathml.js";
import { Name } from "./names.js";
import { FORMULA } from "./tags.js";

/** These hold a formula twice: as its source, and as it is drawn. */
const WRAPPER_CLASS = /(?:^|\s)(?:katex(?:-display)?|mwe-math-element|MathJax\w*|mjx-chtml)(?:\s|$)/;
const DISPLAY_CLASS = /display|block|formulaDsp/i;
const IMAGE_CLASS = /(?:^|\s)(?:(?:la)?tex|math|equation|formula(?:Inl|Dsp)|mwe-math-fallback\S*|ql-img\S*)(?:\s|$)/;
/** Services and folders that serve formulas as images. */
const IMAGE_ADDRESS = /latex\.(?:php|codecogs)|(?:mime|math)tex\.cgi|\/math\/(?:render\/|[\da-f]{32,}\.)|[?&]cht=tx/;
const DELIMITED = /^(?:\$\$(.*)\$\$|\\\[(.*)\\\]|\$(.*)\$|\\\((.*)\\\))$/s;

export function isTexScript({ tag, attributes }: Element): boolean {
  return tag.name === "script" && attributes.type !== undefined && /^\s*math\/tex/i.test(attributes.type);
}

/** Whether MathJax has made this element of a formula's script. */
export function isRenderedFormula({ classes = "" }: Element): boolean {
  return /(?:^|\s)(?:MathJax|MJXc-display|mjx-chtml)/.test(classes);
}

/** A comment runs to its line's end, so it must go before the lines are joined. */
function withoutComments(tex: string): string {
  return tex.replace(/<!\[CDATA\[|\]\]>/g, "").replace(/\\[^]|%[^\n]*(?:\n|$)/g, (found) => {
    if (found.startsWith("\\")) return found;
    // In a formula of one line, it is more likely a percent sign.
    return found.endsWith("\n") || found.trim() === "%" ? " " : found;
  });
}

function formulaOf(source: string, isDisplay: boolean): Element | undefined {
  const line = withoutComments(source).replace(/\s+/g, " ").trim();
  const [, dollars, brackets, dollar, parentheses] = DELIMITED.exec(line) ?? [];
  const tex = (dollars ?? brackets ?? dollar ?? parentheses ?? line).trim();
  if (tex === "") return undefined;
  const sign = isDisplay || (dollars ?? brackets) !== undefined ? "$$" : "$";
  const formula = new Element(FORMULA);
  formula.holds = formula.names = Name.technical;
  formula.children = [sign + tex + sign];
  formula.length = tex.length;
  return formula;
}

/** The TeX that a `math` element carries, or else a translation of it. */
function texOfMath(math: Element): string {
  const annotation = find(math, ({ attributes }) => /tex/i.test(attributes.encoding?.replace(/text/gi, "") ?? ""));
  const source = annotation?.children.filter((child) => typeof child === "string").join("");
  return (source?.trim() ? source : math.attributes.alttext) || texOfMathMl(math);
}

/** The formula that an element stands for, if any. Formulas inside it have been found already. */
export function formulaIn(element: Element): Element | undefined {
  const { tag, attributes, classes = "" } = element;
  if (tag.isMath) return formulaOf(texOfMath(element), attributes.display === "block");
  if (isTexScript(element)) return formulaOf(element.children.join(""), attributes.type?.includes("display") === true);
  if (tag.name === "img") {
    const { alt = "", src = "" } = attributes;
    const isFormula = alt !== "" && (IMAGE_CLASS.test(classes) || IMAGE_ADDRESS.test(src));
    return isFormula ? formulaOf(alt, DISPLAY_CLASS.test(classes)) : undefined;
  }
  if (!(element.names & Name.drawnFormula) || !WRAPPER_CLASS.test(classes)) return undefined;
  const inner = find(element, (own) => own.tag === FORMULA);
  const formula = inner && formulaOf(lineOf(inner), DISPLAY_CLASS.test(classes));
  // Its script may still come, and takes its place by these.
  if (formula) formula.classes = classes;
  return formula;
}
