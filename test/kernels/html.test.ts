import fc from "fast-check";
import { Tokenizer } from "htmlparser2";
import { expect, test } from "vitest";
import { HtmlTokenizer } from "../../src/kernels/html.js";

const RAW = ["script", "style", "iframe", "noembed", "noframes", "xmp", "title", "textarea"];
const ATTRIBUTES = ["id", "class", "fifteen-letters"];
const kernel = new HtmlTokenizer(
  [...RAW, "p", "div", "fifteen-letters"].map((name) => ({ name })),
  ATTRIBUTES,
);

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
  const [bytes, events] = [Buffer.from(html), new Events()];
  const nameOf = (tag: string | { name: string }) => (typeof tag === "string" ? tag : tag.name);
  kernel.run(bytes, {
    text: (text) => events.text(text),
    rawText: (start, end) => events.text(bytes.toString("utf8", start, end).replace(/\r\n?/g, "\n")),
    attribute: (name, value) => void events.attributes.push(name, value),
    startTag: (tag, isSelfClosing) => events.tag(isSelfClosing ? "empty" : "start", nameOf(tag)),
    endTag: (tag) => events.tag("end", nameOf(tag)),
    pause() {},
  });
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
      onattribend: () => void (ATTRIBUTES.includes(attribute) && events.attributes.push(attribute, value)),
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
  "fifteen-letters",
  "fifteen-letters2",
  "sCript",
  "scripts",
  "style",
  "title",
  "xmp",
];
const piece = fc.oneof(
  fc.constantFrom(...NAMES).chain((name) => fc.constantFrom(`<${name}`, `<${name}>`, `</${name}>`, `</${name} >`)),
  fc.constantFrom(
    " id",
    " CLASS",
    " fifteen-letters",
    " data-x",
    "=",
    '="',
    "='",
    '"',
    "'",
    " ",
    "\n",
    "\r\n",
    "\t",
    "\f",
  ),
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

test("a page of many batches, too long for the shared memory, gives them too", () => {
  const html = `<div ${"id=é ".repeat(9000)}>${"<p class='a&amp;b'>中 x</p>".repeat(9000)}<style>${"a".repeat(5e6)}</style>z`;
  expect(JSON.stringify(byKernel(html)) === JSON.stringify(byTwin(html))).toBe(true);
});

test.each(["a<p id='b", "a<p id=b ", "a<!-- b", "a</p", "a\0"])(
  "what is unfinished in %j is left out, and reaches no later page",
  (html) => {
    expect(byKernel(html)).toEqual([["text", "a"]]);
    expect(byKernel("b>")).toEqual([["text", "b>"]]);
  },
);
