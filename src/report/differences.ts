import { diffArrays } from "diff";
import { markup, type Content } from "./html.js";

/** Scripts without spaces are compared by character. */
const TOKEN = /(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{M}\p{N}])+|\s+|[^]/gu;
/** Bounds the time. */
const MOST_EDITS = 1500;
const CONTEXT = 120;
export const SHOWN = 2000;

function shortened(text: string): Content {
  const characters = Array.from(text);
  if (characters.length <= 3 * CONTEXT) return text;
  const gap = markup`<span class="gap"> [${characters.length - 2 * CONTEXT} equal characters] </span>`;
  return [characters.slice(0, CONTEXT).join(""), gap, characters.slice(-CONTEXT).join("")];
}

export const start = (text: string, length = SHOWN): string =>
  text.length > length ? `${text.slice(0, length).replace(/\p{Surrogate}$/u, "")}…` : text;

/** Both texts, each with what only it has marked; or nothing, if they have too little in common. */
export function differences(dropped: string, kept: string): { dropped: Content; kept: Content } | undefined {
  const changes = diffArrays<string>(dropped.match(TOKEN) ?? [], kept.match(TOKEN) ?? [], {
    maxEditLength: MOST_EDITS,
  });
  if (!changes) return undefined;
  const sides = { dropped: [] as Content[], kept: [] as Content[] };
  let length = 0;
  for (const { value, added, removed } of changes) {
    if (length > 2 * SHOWN) return { dropped: [sides.dropped, "…"], kept: [sides.kept, "…"] };
    const text = value.join("");
    length += Math.min(text.length, added || removed ? SHOWN : 3 * CONTEXT);
    if (removed) sides.dropped.push(markup`<del>${start(text)}</del>`);
    else if (added) sides.kept.push(markup`<ins>${start(text)}</ins>`);
    else for (const side of [sides.dropped, sides.kept]) side.push(shortened(text));
  }
  return sides;
}
