import { counted, sizeText } from "../display/summary.js";
import type { Findings } from "./findings.js";
import { percent } from "./funnel-section.js";
import { figure, markup, table, type Html } from "./html.js";
import type { Bar } from "./survey.js";

const MOST_SCORES = 60;
/** Further ones are folded away. */
const OPEN_SCORES = 6;

const brief = (value: number): string =>
  value.toLocaleString("en-US", Number.isInteger(value) ? {} : { maximumSignificantDigits: 3 });

/** With the empty bins between the first and the last. */
function histogram(title: string, bars: readonly Bar[], labelOf: (bin: number) => string): Html {
  const [first = 0, last = 0] = [bars[0]?.bin, bars.at(-1)?.bin];
  const bins = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  return figure(
    title,
    "Rows",
    bins.map((bin) => [labelOf(bin), bars.find((bar) => bar.bin === bin)?.rows ?? 0]),
    "up",
  );
}

function sources(bars: readonly Bar[]): Html {
  const total = bars.reduce((sum, { rows }) => sum + rows, 0);
  const lines = bars.map(({ label, rows, bytes }) => [
    label ?? "(all others)",
    rows,
    percent(rows, total),
    bytes !== null && sizeText(bytes),
  ]);
  return markup`<h3>Largest sources</h3>${table("Largest sources", [bars[0]?.name || "Output file", "Rows", "Share", "Text"], lines)}`;
}

export function surveySection({ survey }: Findings): Html {
  if (!survey) return markup`<p>The output has no table to look at.</p>`;
  const columnsOf = (kind: Bar["kind"]): [string, Bar[]][] => {
    const own = survey.bars.filter((bar) => bar.kind === kind);
    return [...new Set(own.map(({ name }) => name))].map((name) => [name, own.filter((bar) => bar.name === name)]);
  };
  const lengths = columnsOf("length").map(([, bars]) =>
    histogram("Length of the text", bars, (bits) => `< ${sizeText(2 ** bits)}`),
  );
  const languages = columnsOf("language").map(([name, bars]) =>
    figure(
      `Language (${name})`,
      "Rows",
      bars.map(({ label, rows }) => [label ?? "(all others)", rows]),
      "across",
    ),
  );
  const scores = columnsOf("score").map(([name, bars]) => {
    const { low = 0, width = 1 } = bars[0] ?? {};
    return histogram(name, bars, (bin) => brief(low + bin * width));
  });
  const folded = scores.slice(OPEN_SCORES, MOST_SCORES);
  const [[, largest] = []] = columnsOf("source");
  const { read, all } = survey.files;
  return markup`<p class="note">From ${read < all && `${read} evenly spaced of `}the output's ${counted(all, "file")}.
    ${scores.length > 0 && "A score's bar is labelled with its lowest value, and the outer bars also hold the extremes."}</p>
    <div class="grid">${lengths}${languages}${scores.slice(0, OPEN_SCORES)}</div>
    ${folded.length > 0 && markup`<details class="reason"><summary>${counted(folded.length, "further score")}${scores.length > MOST_SCORES && `, of ${scores.length} in all`}</summary><div class="grid">${folded}</div></details>`}
    ${largest && sources(largest)}`;
}
