import { counted, sizeText } from "../display/summary.js";
import { stepFolder } from "../plan/names.js";
import { differences, start } from "./differences.js";
import type { Findings } from "./findings.js";
import { markup, type Content, type Html } from "./html.js";
import type { Sample } from "./samples.js";

/** With three texts for each, the page stays near a megabyte. */
const MOST_REASONS = 80;

const placeOf = (file: string | null, row: number | null): string =>
  (file ?? "unknown file") + (row === null ? "" : `, row ${row}`);

function documentBox(caption: Content, text: Content): Html {
  return markup`<figure><figcaption>${caption}</figcaption><pre tabindex="0" dir="auto">${text}</pre></figure>`;
}

function sampleBox({ text, survivor, similarity, bytes, ...place }: Sample): Html {
  const dropped = markup`<b>Dropped</b> ${placeOf(place.file, place.row)}${bytes !== null && `, ${sizeText(bytes)}`}`;
  if (place.survivorFile === null) return documentBox(dropped, start(text));
  const marked = survivor === undefined ? undefined : differences(text, survivor);
  const kept = [
    markup`<b>Survivor</b> ${placeOf(place.survivorFile, place.survivorRow)}`,
    similarity !== null && `, similarity ${similarity.toFixed(2)}`,
    text === survivor && ", no difference here",
    survivor !== undefined && !marked && ", too many differences to mark",
  ];
  return markup`<div class="pair">${documentBox(dropped, marked?.dropped ?? start(text))}
    ${documentBox(kept, marked?.kept ?? start(survivor ?? "(Its text is not in the input as that is now.)"))}</div>`;
}

export function samplesSection({ record: { steps }, samples }: Findings): Html {
  const reasons = steps.flatMap(({ removed }, at) =>
    Object.entries(removed).flatMap(([reason, rows]) =>
      rows > 0 ? { step: stepFolder(steps, at), reason, rows } : [],
    ),
  );
  if (reasons.length === 0) return markup`<p>No step dropped a row for a reason of its own.</p>`;
  if (!samples)
    return markup`<p>There are no rejected rows to show. Run the job with <code>--rejected DIR</code> to see some for each reason.</p>`;
  const shown = reasons.toSorted((a, b) => b.rows - a.rows).slice(0, MOST_REASONS);
  const boxes = reasons
    .filter((one) => shown.includes(one))
    .map(({ step, reason, rows }) => {
      const own = samples.filter((sample) => sample.step === step && sample.reason === reason);
      return markup`<details class="reason"><summary><b>${step}</b> ${reason} <span class="note">${counted(rows, "row")}</span></summary>
      ${own.length > 0 ? own.map(sampleBox) : markup`<p>The files that were read for this page hold none of them.</p>`}</details>`;
    });
  return markup`${boxes}${reasons.length > MOST_REASONS && markup`<p class="note">These are the ${MOST_REASONS} most frequent reasons.</p>`}`;
}
