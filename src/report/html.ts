/** Markup. Anything else in a template is text, so a document cannot become part of the page. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

export const escaped = (text: string): string =>
  text.replace(/[&<>"'$]/g, (character) => `&#${character.charCodeAt(0)};`);

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === "number") return content.toLocaleString("en-US");
  if (typeof content === "string") return escaped(content);
  return content ? content.map(markupOf).join("") : "";
}

// Not named `html`, whose templates Prettier would lay out, and with them the texts' white space.
export function markup(parts: TemplateStringsArray, ...values: readonly Content[]): Html {
  return new Html(parts.map((part, at) => part + markupOf(values[at])).join(""));
}

/** The first column names the row, and the others are figures unless the table is of `words`. */
export function table(
  caption: string,
  header: readonly string[],
  rows: readonly (readonly Content[])[],
  kind: "figures" | "words" = "figures",
): Html {
  const lines = rows.map(
    ([name, ...cells]) => markup`<tr><th scope="row">${name}</th>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>`,
  );
  return markup`<div class="scroll" role="region" aria-label="${caption}" tabindex="0"><table class="${kind}">
    <thead><tr>${header.map((name) => markup`<th scope="col">${name}</th>`)}</tr></thead><tbody>${lines}</tbody></table></div>`;
}

interface Bars {
  readonly title: string;
  readonly labels: readonly string[];
  readonly series: readonly { readonly name: string; readonly values: readonly number[]; readonly colour?: "lost" }[];
  readonly direction: "across" | "up";
}

/** The page's script draws it. */
export function chart(bars: Bars): Html {
  const height = bars.direction === "up" ? 190 : 26 * bars.labels.length + 40 * Math.min(2, bars.series.length);
  return markup`<div class="chart" style="height:${String(height)}px"><canvas role="img" aria-label="${bars.title}, as a bar chart" data-bars="${JSON.stringify(bars)}"></canvas></div>`;
}

/** A chart with its figures folded away, for a keyboard and a screen reader. */
export function figure(
  title: string,
  unit: string,
  bars: readonly (readonly [string, number])[],
  direction: Bars["direction"],
): Html {
  const series = [{ name: unit, values: bars.map(([, value]) => value) }];
  return markup`<figure><figcaption>${title}</figcaption>${chart({ title, labels: bars.map(([label]) => label), series, direction })}
    <details><summary>Figures</summary>${table(title, ["", unit], bars)}</details></figure>`;
}
