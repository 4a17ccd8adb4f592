import { expect, test } from "vitest";
import { markdown, plain } from "./pages.js";

const TEX = String.raw`\sqrt{x_1} < y`;
const ESCAPED = TEX.replace("<", "&lt;");
const DRAWN = "<msqrt><msub><mi>x</mi><mn>1</mn></msub></msqrt><mo>&lt;</mo><mi>y</mi>";
const MATH = `<math><semantics>${DRAWN}<annotation encoding="application/x-tex">${ESCAPED}</annotation></semantics></math>`;

test.each([
  ["MathML with its source", MATH],
  ["MathML with alttext", `<math alttext="${ESCAPED}">${DRAWN}</math>`],
  ["KaTeX", `<span class="katex"><span class="katex-mathml">${MATH}</span><span class="katex-html">x1 y</span></span>`],
  ["a script for MathJax", `<span class="MathJax_Preview">x1 y</span><script type="math/tex">${TEX}</script>`],
  [
    "a page saved after MathJax ran",
    `<span class="MathJax"><nobr>x1 y</nobr><math>${DRAWN}</math></span><script type="math/tex">% <![CDATA[\n${TEX} %]]></script>`,
  ],
  [
    "MediaWiki",
    `<span class="mwe-math-element"><span style="display: none;">${MATH}</span><img class="mwe-math-fallback-image-inline" src="f.svg" alt="${ESCAPED}"></span>`,
  ],
  ["an image from a formula service", `<img src="/latex.php?latex=x" alt="${ESCAPED}">`],
  ["an image that is called a formula", `<img class="formulaInl" src="form_1.png" alt="$${ESCAPED}$">`],
])("%s gives the TeX once", (_, formula) => {
  for (const textOf of [plain, markdown]) expect(textOf(`<p>So ${formula} holds.</p>`)).toBe(`So $${TEX}$ holds.`);
});

test.each([
  `<math display="block" alttext="a+b"></math>`,
  `<script type="math/tex; mode=display">a+b % the sum\n</script>`,
  `<span class="katex-display"><span class="katex"><math alttext="a+b"></math>a+b</span></span>`,
  `<div class="MathJax_Display"><span>a+b</span></div><script type="math/tex; mode=display">a+b</script>`,
])("a displayed formula has a line of its own (%#)", (formula) =>
  expect(plain(`<div>So ${formula} holds.</div>`)).toBe("So\n$$a+b$$\nholds."),
);

test.each([
  ["<mfrac><mi>a</mi><msup><mi>b</mi><mn>10</mn></msup></mfrac>", String.raw`\frac{a}{b^{10}}`],
  ["<munderover><mo>∑</mo><mrow><mi>i</mi><mo>=</mo><mn>1</mn></mrow><mi>n</mi></munderover>", "∑_{i=1}^n"],
  ["<mi>sin</mi><mo>&ApplyFunction;</mo><mover><mi>x</mi><mo>^</mo></mover>", String.raw`\sin \hat{x}`],
  ["<mroot><mi>x</mi><mn>3</mn></mroot> <mtext>if 5%</mtext>", String.raw`\sqrt[3]{x}\text{if 5\%}`],
  [
    '<mfenced open="[" close="]"><mtable><mtr><mtd>1</mtd><mtd>2</mtd></mtr><mtr><mtd>3</mtd></mtr></mtable></mfenced>',
    String.raw`[\begin{matrix}1 & 2 \\ 3\end{matrix}]`,
  ],
  ["<mmultiscripts><mi>C</mi><mprescripts/><none/><mn>14</mn></mmultiscripts>", "{}^{14}C"],
])("MathML without a source is translated: %s", (inner, tex) =>
  expect(plain(`<math>${inner}</math>`)).toBe(`$${tex}$`),
);

test.each([
  String.raw`If $x<y$ and $z>0$, then \(a<b\) or \[ [0,1](x) \\ u<v \] as well.`,
  String.raw`\begin{align} a &<b \\ c &>d \end{align}`,
  String.raw`$$\left<a\right> \\$$`,
])("TeX in the text stays as it is in Markdown: %s", (text) =>
  expect(markdown(`<p>${text.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</p>`)).toBe(text),
);

test("dollar signs do not let a tag or a link through", () => {
  expect(markdown("<p>$$&lt;img src=x&gt; [a](javascript:b)$$</p>")).toBe("$$< img src=x> [a] (javascript:b)$$");
});
