import fc from "fast-check";
import { marked } from "marked";
import { expect, test } from "vitest";
import { mainContent, readPage, render } from "../../transforms/ingest/html.js";

const limits = {
  maxNesting: 1000,
  refuse(clause: string): never {
    throw new Error(clause);
  },
};
const markdown = (html: string) => render(readPage(html, limits), true).text;
const content = (html: string, favor: "precision" | "recall" | "neither" = "neither") =>
  render(mainContent(readPage(html, limits), favor), false).text;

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

const PROSE = "The ferry leaves the harbour before the market opens, and nobody can say where the crates have gone.";

test.each([
  `<header><a href="/">Site</a></header><nav>Menu</nav><article><h1>Ferry</h1><p>${PROSE}</p></article><footer>Legal</footer>`,
  `<div id="topNav">Home</div><div class="page has-sidebar"><h1>Ferry</h1><p>${PROSE}</p><div class="share-bar">Share</div></div>`,
  `<div>Our shop is open.</div><main><header><h1>Ferry<a href="#f">¶</a></h1></header><p>${PROSE}</p><p hidden>No</p></main>`,
  `<form><ul><li><a href="a">Alpha</a><li><a href="b">Beta</a></ul><h1>Ferry</h1><div><p>${PROSE}</p></div></form>`,
  `<div hidden><section id="share-a-ferry"><h1>Ferry</h1><p>${PROSE}</p></section></div>`,
])("the main content is found (%#)", (html) => expect(content(html)).toBe(`Ferry\n\n${PROSE}`));

test("precision leaves out what recall keeps", () => {
  const html = `<p>${PROSE}</p><ul><li>See <a href="a">the timetable</a></ul><ul><li><a href="b">Fares</a></ul>`;
  expect(
    (["precision", "neither", "recall"] as const).map((favor) => content(html, favor).slice(PROSE.length)),
  ).toEqual(["", "\n\n- See the timetable", "\n\n- See the timetable\n\n- Fares"]);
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
      expect(wordsOf(render(readPage(parts.join(""), limits), isMarkdown).text)).toEqual(wordsOf(parts.join("")));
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
  );
  fc.assert(
    fc.property(fc.array(words), (parts) => {
      expect(marked.parse(markdown(parts.join("")), { async: false })).not.toContain("<script");
    }),
    { seed: 9, numRuns: 1000 },
  );
});
