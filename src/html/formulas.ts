// Finds the TeX of a formula, in the forms that MathML, KaTeX, MathJax, MediaWiki and formula images give it.
import { Element, find, lineOf, type Node } from "./element.js";
import { texOfMathMl } from "./mathml.js";
import { Name } from "./names.js";
import { FORMULA, RUN } from "./tags.js";

/** These hold a formula twice: as its source, and as it is drawn. */
const WRAPPER_CLASS = /(?:^|\s)(?:katex(?:-display)?|mwe-math-element|MathJax\w*|mjx-chtml)(?:\s|$)/;
const DRAWING_CLASS = /(?:^|\s)(?:MathJax|MJXc-display|mjx-chtml)/;
const DISPLAY_CLASS = /display|block|formulaDsp/i;
const IMAGE_CLASS = /(?:^|\s)(?:(?:la)?tex|math|equation|formula(?:Inl|Dsp)|mwe-math-fallback\S*|ql-img\S*)(?:\s|$)/;
/** Services and folders that serve formulas as images. */
const IMAGE_ADDRESS = /latex\.(?:php|codecogs)|(?:mime|math)tex\.cgi|\/math\/(?:render\/|[\da-f]{32,}\.)|[?&]cht=tx/;
const DELIMITED = /^(?:\$\$(.*)\$\$|\\\[(.*)\\\]|\$(.*)\$|\\\((.*)\\\))$/s;

/** Whether MathJax has made this element of a formula's script. */
function isDrawing(node: Node | undefined): node is Element {
  return typeof node === "object" && (node.holds & Name.formula) !== 0 && DRAWING_CLASS.test(node.classes);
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
  const formula = new Element(FORMULA, [sign + tex + sign]);
  formula.holds = formula.names = Name.technical;
  formula.length = tex.length;
  return formula;
}

/** The TeX that a `math` element carries, or else a translation of it. */
function texOfMath(math: Element): string {
  const annotation = find(math, (own) => /tex/i.test(own.attribute("encoding")?.replace(/text/gi, "") ?? ""));
  const source = annotation?.children.filter((child) => typeof child === "string").join("");
  return (source?.trim() ? source : math.attribute("alttext")) || texOfMathMl(math);
}

/** The formula that an element stands for, if any. Formulas inside it have been found already. */
function formulaIn(element: Element): Element | undefined {
  if (!(element.names & Name.formula)) return undefined;
  const { name } = element.tag;
  const valueOf = (attribute: Parameters<Element["attribute"]>[0]): string => element.attribute(attribute) ?? "";
  if (name === "math") return formulaOf(texOfMath(element), valueOf("display") === "block");
  if (name === "script") {
    const type = valueOf("type");
    return /^\s*math\/tex/i.test(type) ? formulaOf(valueOf("#source"), type.includes("display")) : undefined;
  }
  const classes = element.classes;
  if (name === "img") {
    const isFormula = IMAGE_CLASS.test(classes) || IMAGE_ADDRESS.test(valueOf("src"));
    return isFormula ? formulaOf(valueOf("alt"), DISPLAY_CLASS.test(classes)) : undefined;
  }
  const inner =
    element.holds & Name.technical && WRAPPER_CLASS.test(classes)
      ? find(element, (own) => own.tag === FORMULA)
      : undefined;
  return inner && formulaOf(lineOf(inner), DISPLAY_CLASS.test(classes));
}

/** Whether the first thing in this node is a formula's script. */
function startsWithScript(node: Node | undefined): boolean {
  if (typeof node !== "object" || !(node.holds & Name.formula)) return false;
  if (node.tag.name === "script") return /^\s*math\/tex/i.test(node.attribute("type") ?? "");
  return node.tag === RUN && startsWithScript(node.children.find((child) => child !== " "));
}

/** Puts the TeX in the place of each formula in an element, and brings the measures up to date. */
export function replaceFormulas(element: Element): void {
  const { children } = element;
  // A page that was saved after MathJax ran has each formula's drawing before its script.
  let isBeforeScript = false;
  for (let at = children.length - 1; at >= 0; at--) {
    const child = children[at] as Node;
    const isCopy: boolean = isBeforeScript && isDrawing(child);
    isBeforeScript = isCopy || (child === " " ? isBeforeScript : startsWithScript(child));
    if (typeof child === "string" || !(child.holds & Name.formula)) continue;
    element.length -= child.length;
    element.linked -= child.linked;
    if (!isCopy) replaceFormulas(child);
    const own = isCopy ? new Element(FORMULA, []) : (formulaIn(child) ?? child);
    element.length += own.length;
    element.linked += own.linked;
    element.holds |= own.holds;
    children[at] = own === child || !element.holdsBlocks ? own : inBlock(own, child);
  }
}

function inBlock(formula: Element, { start, end }: Element): Element {
  return Object.assign(new Element(RUN, [formula]), { start, end, length: formula.length, holds: formula.holds });
}
