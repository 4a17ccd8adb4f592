import fc from "fast-check";
import { marked } from "marked";
import { expect, test } from "vitest";
import { readPage } from "../../src/html/index.js";
import { LIMITS, markdown, plain, read } from "./pages.js";

test.each([
  ["<h2>A <em>b</em></h2><p>c\n  <b> d </b>e<br>f &amp; g", "## A *b*\n\nc **d** e\nf & g"],
  ['<a href="/a (1)">b</a> <a href="#top">c</a> <img src="x.png" alt="d">', "[b](/a%20%281%29) c ![d](x.png)"],
  ["<ol start=3><li>a<ul><li>b<li>c</ul><li><p>d<p>e</ol>", "3. a\n   - b\n   - c\n4. d\n\n   e"],
  ["<blockquote><p>a<p>b</blockquote>", "> a\n>\n> b"],
  [
    '<pre><code class="language-js">\na  &lt; b\r\n```</code></pre><tt>`x</tt>',
    "````js\na  < b\n```\n````\n\n`` `x ``",
  ],
  [
    "<table><caption>T</caption><tr><th colspan=2>a|b<th>c<tr><td rowspan=2>1<td>2<td>3<tr><td>4<td>5</table>",
    "T\n\n| a\\|b |  | c |\n| --- | --- | --- |\n| 1 | 2 | 3 |\n|  | 4 | 5 |",
  ],
  ["<table><tr><td><h1>a</h1><td><font><p>b</p><p>c</p></font></table>", "# a\n\nb\n\nc"],
  ["<head><title>t</title><style>p{}</style><script src=x /><p>a<script>b('<p>c')</script><!-- d -->", "a"],
  ['<p># a &lt;script&gt; [b](c) <a href=" java\nscript:x()">d</a>', "\\# a \\<script> [b\\](c) d"],
])("%j as Markdown", (html, expected) => expect(markdown(html)).toBe(expected));

test.each([
  [
    "<h2>a</h2><p>b<br>c<br><br>d<ul><li>e<li><p>f<p>g</ul><blockquote><p>h<p>i</blockquote>",
    "a\nb\nc\nd\n- e\n- f\n  g\nh\ni",
  ],
  ["<pre>a\n\n  <span class=comment>b</span><div>c</div></pre><xmp><b>d</xmp>", "a\n\n  bc\n<b>d"],
  [
    "10<sup>6</sup> 2<sup>-3</sup> H<sub>2</sub>O x<sub>i<sup>2</sup></sub> e<sup>th</sup>",
    "10^6 2^{-3} H_2O x_{i^2} e^{th}",
  ],
  ["1<sup>st</sup> XIX<sup>e</sup> a<sup>[12]</sup> b<sup>®</sup> c<sup>TM</sup>", "1st XIXe a[12] b® cTM"],
  ["<ruby>漢<rp>(</rp><rt>かん</rt><rp>)</rp>字<rt>じ</ruby>を<ruby><rb>読<rt>よ<rb>む</ruby>", "漢字を読む"],
  [
    "<p>a<span hidden>b</span>c<p style='display: none'>d<p>e<select><option>f</select><svg><title>g</title></svg>",
    "a c\ne",
  ],
  ["<div>a<b><p>b</b>c</p>d</div>e<table><td>f</div>g<td>h</table>i</p>j", "a\nbc\nd\ne\nfg\nh\ni\nj"],
  ["<body>a</body></html><p>b<script><!-- document.write('<script></script>c') --></script>d", "a\nbd"],
])("%j as plain text", (html, expected) => expect(plain(html)).toBe(expected));

test.each([
  ["<title> A &amp;\n B </title><meta property=og:title content=C><h1>D</h1>", "A & B"],
  ["<svg><title>A</title></svg><meta property=og:title content=C><h1>D</h1>", "C"],
  ["<title></title><h1><img></h1><h1>D</h1>", "D"],
  ["<p>a", undefined],
])("the title of %j", (html, expected) => expect(read(html, { format: "lines" }).title).toBe(expected));

test("a page is refused when its time is over", () => {
  const page = Buffer.from("<p>a".repeat(50_000));
  expect(() => readPage(page, { format: "lines" }, { ...LIMITS, maxDocumentSeconds: 1e-6 })).toThrow("takes longer");
});

test("a page is refused past five million elements", () => {
  expect(() => plain("<wbr>".repeat(5_000_001))).toThrow("limit of 5 million elements");
});

test("merged cells do not make a table's text much longer than its HTML", () => {
  const html = `<table>${"<tr><td colspan=50 rowspan=50>a<td>b".repeat(200)}`;
  expect(plain(html).length).toBeLessThan(5 * html.length);
});

test("nesting is refused past the limit, and below it the text grows no faster than the page", () => {
  expect(() => markdown("<div>".repeat(1001))).toThrow("deeper than the limit of 1000");
  const lengthAt = (depth: number) => markdown("<ul><li>a<blockquote>b".repeat(depth)).length;
  expect(lengthAt(300)).toBeLessThan(2.1 * lengthAt(150));
});

const TAGS = "p div b i a ul ol li table tr td th caption pre code h2 blockquote br span".split(" ");
const soup = (word: fc.Arbitrary<string>) =>
  fc.array(fc.oneof(word, fc.constantFrom(...TAGS.flatMap((tag) => [`<${tag} href=u>`, `</${tag}>`]))), {
    maxLength: 60,
    size: "max",
  });

test("any soup of tags keeps each word once", () => {
  fc.assert(
    fc.property(soup(fc.nat(99).map((n) => ` w${n} `)), fc.boolean(), (parts, isMarkdown) => {
      const wordsOf = (text: string) => (text.match(/w\d+/g) ?? []).sort();
      expect(wordsOf((isMarkdown ? markdown : plain)(parts.join("")))).toEqual(wordsOf(parts.join("")));
    }),
    { seed: 9, numRuns: 1000 },
  );
});

test("a page's text never becomes a tag in the Markdown", () => {
  const words = fc.constantFrom(
    "&lt;script&gt;",
    "&lt;",
    "script&gt;",
    "\\",
    "`",
    "<code>",
    "</code>",
    " ",
    "a",
    "<span>",
    "</span>",
    "<b>",
    "<p>",
    ...[
      "$",
      "$$",
      "\\(",
      "\\)",
      "<br>",
      "&lt;script ",
      "&gt;",
      "<a href=u>",
      "<img src=u alt='\\'>",
      "<sup>",
      "<math>",
    ],
  );
  fc.assert(
    fc.property(fc.array(words, { maxLength: 14, size: "max" }), (parts) => {
      expect(marked.parse(markdown(parts.join("")), { async: false })).not.toContain("<script");
    }),
    { seed: 9, numRuns: 5000 },
  );
});
