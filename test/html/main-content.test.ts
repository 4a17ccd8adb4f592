import fc from "fast-check";
import { expect, test } from "vitest";
import { content } from "./pages.js";

const ONE =
  "The ferry leaves the harbour before the market opens, and nobody can say where the crates have gone since.";
const TWO =
  "On the far bank a baker waits with a handcart, as her mother did, for the flour that comes over on Mondays.";
const THREE =
  "When the river is high the crossing takes twice as long, and the cyclists go round by the railway bridge.";
const FOUR =
  "Next spring the cable is to be replaced, which will close the crossing for the first time in eleven years.";
const TEXT = [ONE, TWO, THREE, FOUR];
const ARTICLE = ["Ferry", ...TEXT];

const paragraphs = (texts: readonly string[]) => texts.map((text) => `<p>${text}</p>`).join("");
const BODY = paragraphs(TEXT);
const STORY = `<h1>Ferry</h1>${BODY}`;
const SHARED = '<meta property="og:type" content="article">';
const remark = (n: number) =>
  `Reader ${n} has taken that boat for years, and thinks that the fare should never have gone up.`;
const times = <Item>(count: number, item: (n: number) => Item) => Array.from({ length: count }, (_, n) => item(n));
const comments = (count: number) =>
  `<div id="comments">${times(count, (n) => `<div class="comment"><p>${remark(n)}</p></div>`).join("")}</div>`;
const teaser = (n: number) =>
  `<div><h3><a href="/${n}">Another story</a></h3><p>What else happened along the river in week ${n}, told in one sentence.</p></div>`;

test.each([
  [
    "furniture",
    `<header><a href="/">Site</a></header><nav>Menu</nav><article>${STORY}</article><footer>Legal</footer>`,
  ],
  [
    "a wrapper with a state",
    `<div id="topNav">Home</div><div class="has-sidebar">${STORY}<p class="share-bar">Share</div>`,
  ],
  ["an anchor and a hidden part", `<main><h1>Ferry<a href="#f">¶</a></h1>${BODY}<p hidden>No</p></main>`],
  [
    "a form around it",
    `<form><ul><li><a href="a">Alpha</a><li><a href="b">Beta</a></ul><h1>Ferry</h1><div>${BODY}</div></form>`,
  ],
  ["a hidden wrapper", `<div hidden><section id="share-a-ferry">${STORY}</section></div>`],
  ["many comments", `<article>${STORY}</article>${comments(300)}`],
  [
    "comments, in a badly named wrapper",
    `<div class="sidebar-wrap"><div class="entry social">${STORY}</div></div>${comments(9)}`,
  ],
  ["comments inside it", `<article class="post comments-open">${STORY}${comments(9)}</article>`],
  ["teasers after it", `<div><div>${STORY}</div><div>${times(12, teaser).join("")}</div></div>`],
  ["a box of teasers in it", `<article>${STORY}<div><h2>Elsewhere</h2>${times(2, teaser).join("")}</div></article>`],
  ["a ticker", `<div class="news-ticker">${paragraphs(times(5, remark))}</div><div>${STORY}</div>`],
  ["a byline and a date", `<article><h1>Ferry</h1><p>By Ann Other</p><div>3 May 2021</div>${BODY}</article>`],
  [
    "pointers, a caption and an empty place",
    `<article><h1>Ferry</h1><p>${ONE}<p><b>Read also:</b> <a href="/x">Ten locks to see</a><p>${TWO}
     <figure><img src=f><figcaption>The boat.</figcaption></figure><p>${THREE}<div>Advertisement</div><p>${FOUR}</article>`,
  ],
  [
    "a tail of links and an appeal",
    `<article>${STORY}<h2>Further afield</h2><ul><li><a href="/a">Locks</a><li><a href="/b">Weirs</a></ul>
     <p>If you have enjoyed this, <a href="/n">subscribe</a> to our letter.</p></article>`,
  ],
  ["a link that is never closed in the menu", `<div><a href="/">Home</div><div>${STORY}</div>`],
])("an article is found despite %s", (_, html) => {
  expect(content(html)).toEqual(ARTICLE);
  expect(content(SHARED + html)).toEqual(ARTICLE);
});

test("a one-line post outweighs its comments, which are added on request", () => {
  const html = `<h1>Ferry</h1><div><p>The ferry runs again from Monday, at the old fare.</p></div>${comments(2)}`;
  const post = ["Ferry", "The ferry runs again from Monday, at the old fare."];
  expect(content(html)).toEqual(post);
  expect(content(html, { comments: true })).toEqual([...post, remark(0), remark(1)]);
});

test("the headline and the summary are taken from above the body", () => {
  const html = `${SHARED}<header><h1>Ferry</h1><p>${remark(1)} ${remark(2)}</p><p>Five minutes</p></header>
    <div class="article-body">${BODY}${BODY}</div><div><p>${remark(3)}</p></div>`;
  expect(content(html)).toEqual(["Ferry", `${remark(1)} ${remark(2)}`, ...TEXT, ...TEXT]);
});

test.each([
  [
    "comments",
    `<h1>Fares</h1>${comments(3)}<footer>Run by volunteers since the bridge closed.</footer>`,
    times(3, remark),
  ],
  [
    "posts, of which the first is long",
    `${SHARED}<h1>Fares</h1><div>${[BODY + BODY, "<p>Yes, it has.</p>", `<p>${remark(1)}</p>`]
      .map((post, n) => `<article class="post n${n}"><div class="post-content">${post}</div></article>`)
      .join("")}</div>`,
    [...TEXT, ...TEXT, "Yes, it has.", remark(1)],
  ],
  [
    "a short question and a long answer",
    `${SHARED}<h1>Fares</h1><div><div><div class="post-body"><p>Has it gone up?</p></div></div>
     <div id="answers"><div><div><div class="post-body">${BODY}</div></div></div></div></div>`,
    ["Has it gone up?", ...TEXT],
  ],
])("a thread of %s keeps them all", (_, html, expected) => expect(content(html)).toEqual(["Fares", ...expected]));

test("a manual keeps its code, tables, notes, short sections and terms, whatever their classes", () => {
  const html = `<nav><a href="/">Docs</a></nav><main><h1>cross</h1><pre><span class="comment"># go</span>\ncross()</pre>
    <section id="comments-in-code"><h2>Comments</h2>${BODY}<div class="doc-comment">Throws.</div></section>
    <div><h2><a href="moor.html">moor</a></h2><p>Ties the boat up.</p></div>
    <table><tr><th>Day<th>Who<tr><td class="date">Mon<td class="author"><a href="b">Baker</a></table>
    <p>Choose <span class="menu">File</span> and then the crossing.</p><aside class="footnote">1 In summer.</aside></main>`;
  expect(content(html)).toEqual([
    ...["cross", "# go", "cross()", "Comments", ...TEXT, "Throws.", "moor", "Ties the boat up."],
    ...["Day | Who", "Mon | Baker", "Choose File and then the crossing.", "1 In summer."],
  ]);
});

test("a linked name in a sentence stays, in Markdown too", () => {
  const html = `<p>${ONE} Ask <a href="#a"><span class="author">Ann Other</span></a> about it.</p>`;
  expect(content(html, { format: "markdown" })).toEqual([`${ONE} Ask Ann Other about it.`]);
});

test("an article keeps the list, quote and short lines that end it", () => {
  const html = `${SHARED}<div>${STORY}<p>Bring:</p><ul><li><p>a coin</p><li><p>a coat</p></ul><blockquote>Mind the gap</blockquote><p>See you</p></div>`;
  expect(content(html)).toEqual([...ARTICLE, "Bring:", "- a coin", "- a coat", "Mind the gap", "See you"]);
});

test("an article keeps a table beside its text, and the headings of its pictures", () => {
  const picture = (name: string) => `<h2>${name}</h2><figure><img src=f><figcaption>A boat.</figcaption></figure>`;
  const html = `${SHARED}<div><div>${picture("North")}${picture("South")}${BODY}${BODY}</div><table><tr><th>Day<th>Fare<tr><td>Mon<td>2</table></div>`;
  expect(content(html)).toEqual(["North", "South", ...TEXT, ...TEXT, "Day | Fare", "Mon | 2"]);
});

test("a formula that is a picture in a figure is no caption", () => {
  const html = `${SHARED}<div>${BODY}<figure><img class="latex" src="f.png" alt="a+b"></figure></div>`;
  expect(content(html)).toEqual([...TEXT, "$a+b$"]);
});

test("an index keeps its links, and a short main part wins over a long footer", () => {
  expect(content('<h1>A</h1><ul><li><a href="a">Anchors</a><li><a href="b">Barges</a></ul>')).toEqual([
    "A",
    "- Anchors",
    "- Barges",
  ]);
  expect(content(`<main>Nothing uses this.</main><footer>${BODY}</footer>`)).toEqual(["Nothing uses this."]);
});

test("a page that a script would build has no text", () => {
  expect(content('<noscript>You need to enable JavaScript to run this app.</noscript><div id="root"></div>')).toEqual([
    "",
  ]);
});

test("precision leaves out what recall keeps", () => {
  const html = `<p>${ONE}</p><ul><li>See <a href="a">the timetable</a></ul><ul><li><a href="b">Fares</a></ul>`;
  expect((["precision", "neither", "recall"] as const).map((favor) => content(html, { favor }).slice(1))).toEqual([
    [],
    ["- See the timetable"],
    ["- See the timetable", "- Fares"],
  ]);
});

test("of any soup of tags, the content is some of the words, each once", () => {
  const tags = "p div a ul li table tr td th pre h1 h2 blockquote span article main nav figure img section".split(" ");
  const classes = ["", "comments", "share", "entry-content", "date", "caption", "teaser"];
  const tag = fc.tuple(fc.constantFrom(...tags), fc.constantFrom(...classes), fc.boolean());
  const part = fc.oneof(
    fc.constantFrom(" WORD ", ` WORD ${ONE}`),
    tag.map(([name, kind, opens]) => (opens ? `<${name} class="${kind}" href=u>` : `</${name}>`)),
  );
  const favors = fc.constantFrom("precision", "neither", "recall" as const);
  fc.assert(
    fc.property(fc.array(part, { maxLength: 60, size: "max" }), favors, fc.boolean(), (parts, favor, isShared) => {
      let count = 0;
      const html = (isShared ? SHARED : "") + parts.join("").replaceAll("WORD", () => `w${count++}`);
      const numbers = (
        content(html, { favor })
          .join(" ")
          .match(/(?<=\bw)\d+/g) ?? []
      ).map(Number);
      expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
      const withComments =
        content(html, { favor, comments: true })
          .join(" ")
          .match(/\bw\d+/g) ?? [];
      expect(withComments).toEqual([...new Set(withComments)]);
    }),
    { seed: 4, numRuns: 2000 },
  );
});
