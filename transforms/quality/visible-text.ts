import { createRequire } from "node:module";
import { lengthOf } from "./strings.js";

const HIDDEN = ["script", "style", "template", "rt"];
const PRESERVED = ["pre", "textarea"];

let library: typeof import("htmlparser2") | undefined;

/**
 * The characters in a page's text nodes, as Beautiful Soup counts them: a node of whitespace alone is one. It uses
 * no parser, whose time would grow with the square of the depth of unclosed tags.
 */
export function visibleLength(html: string): number {
  library ??= createRequire(import.meta.url)("htmlparser2") as typeof import("htmlparser2");
  const open = new Map<string, number>();
  const isIn = (names: string[]): boolean => names.some((name) => open.get(name));
  let [total, node, isBlank] = [0, 0, true];
  const endNode = (): void => {
    if (node > 0 && !isIn(HIDDEN)) total += isBlank && !isIn(PRESERVED) ? 1 : node;
    [node, isBlank] = [0, true];
  };
  const onTag = (step: number) => (start: number, end: number) => {
    endNode();
    const name = html.slice(start, end).toLowerCase();
    if (HIDDEN.includes(name) || PRESERVED.includes(name)) open.set(name, Math.max((open.get(name) ?? 0) + step, 0));
    // Its end tag may be left out.
    else if (name === "ruby") open.delete("rt");
  };
  const onText = (text: string): void => {
    node += lengthOf(text);
    isBlank &&= !/[^ \t\n\f\r]/.test(text);
  };
  const ignore = (): void => undefined;
  const tokenizer = new library.Tokenizer(
    {},
    {
      ontext: (start, end) => onText(html.slice(start, end)),
      ontextentity: (codePoint) => onText(String.fromCodePoint(codePoint)),
      onopentagname: onTag(1),
      onclosetag: onTag(-1),
      ...{ oncdata: endNode, oncomment: endNode, ondeclaration: endNode, onprocessinginstruction: endNode },
      ...{ onattribdata: ignore, onattribentity: ignore, onattribend: ignore, onattribname: ignore },
      ...{ onopentagend: ignore, onselfclosingtag: ignore, onend: endNode },
    },
  );
  tokenizer.write(html);
  tokenizer.end();
  return total;
}
