import fc from "fast-check";
import { decodeHTML, decodeHTMLAttribute } from "entities/decode";
import { Parser, Tokenizer } from "htmlparser2";
import { expect, test } from "vitest";
import { ATTRIBUTES, rawText, type Element } from "../../src/html/element.js";
import { Name } from "../../src/html/names.js";
import { GRAMMAR, parsePage } from "../../src/html/tree.js";
import { HtmlKernel } from "../../src/kernels/html.js";

const kernel = new HtmlKernel(GRAMMAR);
const { tokenize, TOKENS } = kernel.run as unknown as { tokenize: () => number; TOKENS: { value: number } };
const KINDS = ["text", "attribute", "start", "empty", "end", "raw"];

const treeOf = (html: string) => parsePage(Buffer.from(html), { maxNesting: 1000, keepsStyles: true, pause() {} }).body;

/** Gathers events, with neighbouring texts as one, and with a tag's attributes once the tag is whole. */
class Events {
  readonly all: string[][] = [];
  attributes: string[] = [];

  text(text: string) {
    const last = this.all.at(-1);
    if (last?.[0] === "text") last[1] += text;
    else if (text !== "") this.all.push(["text", text]);
  }

  tag(kind: string, name: string) {
    this.all.push([kind, name, ...this.attributes.splice(0)]);
  }
}

function byKernel(html: string) {
  const events = new Events();
  kernel.load(Buffer.from(html));
  for (let count; (count = tokenize()) > 0;) {
    const numbers = new Int32Array(kernel.bytes.buffer, TOKENS.value, 4 * count);
    for (let at = 0; at < numbers.length; at += 4) {
      const [kind, index] = [KINDS[numbers[at]!]!, numbers[at + 1]!];
      const text = kernel.bytes.toString("utf8", numbers[at + 2], numbers[at + 3]).replace(/\r\n?/g, "\n");
      if (kind === "attribute") events.attributes.push(ATTRIBUTES[index - 1]!, decodeHTMLAttribute(text));
      else if (kind === "text" || kind === "raw") events.text(kind === "raw" ? text : decodeHTML(text));
      else events.tag(kind, index > 0 ? GRAMMAR.tags[index]!.name : text.toLowerCase());
    }
  }
  return events.all;
}

function byTwin(given: string) {
  const [html, events] = [given.replace(/\r\n?/g, "\n"), new Events()];
  let [tag, attribute, value] = ["", "", ""];
  const nameAt = (start: number, end: number) => html.slice(start, end).toLowerCase();
  const ignore = () => undefined;
  const twin = new Tokenizer(
    { recognizeSelfClosing: true },
    {
      ontext: (start, end) => events.text(html.slice(start, end)),
      ontextentity: (point) => events.text(String.fromCodePoint(point)),
      onopentagname: (start, end) => void (tag = nameAt(start, end)),
      onattribname: (start, end) => void ([attribute, value] = [nameAt(start, end), ""]),
      onattribdata: (start, end) => void (value += html.slice(start, end)),
      onattribentity: (point) => void (value += String.fromCodePoint(point)),
      onattribend: () =>
        void (ATTRIBUTES.some((name) => name === attribute) && events.attributes.push(attribute, value)),
      onopentagend: () => events.tag("start", tag),
      onselfclosingtag: () => events.tag("empty", tag),
      onclosetag: (start, end) => events.tag("end", nameAt(start, end)),
      ...{ oncdata: ignore, oncomment: ignore, ondeclaration: ignore, onprocessinginstruction: ignore, onend: ignore },
    },
  );
  twin.write(html);
  twin.end();
  return events.all;
}

const NAMES = [
  "p",
  "DIV",
  "my-tag",
  "annotation-xml",
  "annotation-xml-2",
  "sCript",
  "scripts",
  "style",
  "title",
  "xmp",
];
const piece = fc.oneof(
  fc.constantFrom(...NAMES).chain((name) => fc.constantFrom(`<${name}`, `<${name}>`, `</${name}>`, `</${name} >`)),
  fc.constantFrom(" id", " CLASS", " itemprop", " data-x", "=", '="', "='", '"', "'", " ", "\n", "\r\n", "\t", "\f"),
  fc.constantFrom(">", "/>", "/", "< ", "</ ", "</>", "<?", "<!doctype", "<!--", "-->", "--!>", "-"),
  fc.constantFrom("&amp;", "&lt", "&#233;", "&#x1F600;", "&notit;", "&NotEqualTilde;", "& ", "&copy"),
  fc.constantFrom("a", "é", "中", "😀", "\v", "a run of plain letters that is longer than one vector"),
);

test("any page gives the tokens that htmlparser2 gives", () => {
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: "max" }), (pieces) => {
      // The twin does not know that a script in a comment in a script hides an end tag.
      fc.pre(!/<script[^]*<!--[^]*<script/i.test(pieces.join("")));
      // At the page's end, it gives an unfinished tag as text.
      const html = `${pieces.join("")} '">-->`;
      expect(byKernel(html)).toEqual(byTwin(html));
    }),
    { seed: 18, numRuns: 5000 },
  );
});

test("a page of many batches gives them too", () => {
  const html = `<div ${"id=é ".repeat(9000)}>${"<p class='a&amp;b'>中 x</p>".repeat(9000)}<style>${"a".repeat(1e5)}</style>z`;
  expect(JSON.stringify(byKernel(html)) === JSON.stringify(byTwin(html))).toBe(true);
});

test.each(["a<p id='b", "a<p id=b ", "a<!-- b", "a</p"])(
  "what is unfinished in %j is left out, and reaches no later page",
  (html) => {
    expect(byKernel(html)).toEqual([["text", "a"]]);
    expect(byKernel("b>")).toEqual([["text", "b>"]]);
  },
);

const TEXTS = [
  ...["a", "bc de", " ", "  ", "\n", "\r\n", "\r", "\t", "\xa0", "\0", "\v", "é", "中", "😀", ";", "1", "#", "&", "x"],
  ...[
    "&amp;",
    "&lt;",
    "&gt",
    "&quot;",
    "&nbsp;",
    "&#10;",
    "&#0;",
    "&#150;",
    "&#8217;",
    "&#55296;",
    "&#x1F600;",
    "&notin",
  ],
  ...["&NotEqualTilde;", "a run of plain letters that is longer than one vector", "<span>", "</span>", "<b>", "</b>"],
];

test("the text is htmlparser2's, with its white space collapsed outside listings", () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...TEXTS), { maxLength: 30, size: "max" }), (pieces) => {
      const html = `|${pieces.join("")}|`;
      let text = "";
      new Parser({ ontext: (own) => void (text += own) }).end(html.replace(/\r\n?/g, "\n"));
      text = text.replaceAll("\0", "");
      expect(rawText(treeOf(`<pre>${html}`))).toBe(`${text}\n`);
      const spaced = (own: string) => own.replace(/[\t\n\f\r \xa0]+/g, " ");
      const body = treeOf(`<p>${html}`);
      // Only where an element stands between them can two spaces stay.
      expect(html.includes("<b>") ? spaced(rawText(body)).trim() : rawText(body).trim()).toBe(spaced(text));
      expect(body.length).toBe(text.replace(/[\0- \xa0]/g, "").replace(/[\u2e80-\u{10ffff}]/gu, "...").length);
    }),
    { seed: 18, numRuns: 3000 },
  );
});

test("a well-formed page gives htmlparser2's tree, also when it is too long for the shared memory", () => {
  const { node } = fc.letrec<{ node: string }>((tie) => ({
    node: fc
      .tuple(
        fc.constantFrom("div", "section", "blockquote"),
        fc.oneof({ maxDepth: 4 }, fc.constant(["a"]), fc.array(tie("node"), { minLength: 1, maxLength: 3 })),
      )
      .map(([tag, children]) => `<${tag}>${children.join("")}</${tag}>`),
  }));
  const outline = ({ tag, children }: Element): string =>
    `${tag.name}(${children.map((child) => (typeof child === "string" ? child : outline(child))).join("")})`;
  const check = (html: string) => {
    let twin = "";
    const add = (text: string) => void (twin += text);
    new Parser({ onopentagname: (name) => add(`${name}(`), ontext: add, onclosetag: () => add(")") }).end(html);
    expect(outline(treeOf(html)) === `#run(${twin})`).toBe(true);
  };
  fc.assert(fc.property(node, check), { seed: 18, numRuns: 300 });
  check(fc.sample(node, { seed: 1, numRuns: 20 }).join("").repeat(1500) + `<div>${"a".repeat(5e6)}</div>`);
});

test.each([
  ['class="post_Share-2"', Name.furniture],
  ['class="shareholder"', 0],
  ['id="4ad9" class="x-ad12 overflow-hidden"', 0],
  ['class="ad-300 sidebar2"', Name.furniture],
  ['class="x jp-relatedposts"', Name.related],
  ['class="read more"', Name.doubtful],
  ['class="readMore"', Name.related | Name.doubtful],
  ['class="has-sidebar category-social byline"', Name.about],
  ['class="tag-list"', Name.about],
  ['class="doc-comment"', 0],
  ['id="comment-12"', Name.comments],
  ['itemprop="articleBody" role="main"', Name.body | Name.main],
  ['style="color: red; DISPLAY : none"', Name.hidden],
  ['hidden="until-found"', 0],
])("the names by %s", (attributes, names) => expect(treeOf(`<div ${attributes}>a`).blocks[0]!.names).toBe(names));
