// A step reports the labels of only the first rows that it removes, in the dataset's order. Tasks end in any order, so
// the driver keeps just enough labels as results come in.
import { LABELS_KEPT } from "../../plan/statistics.js";
import { isFailure, type Scanned } from "../../plan/tasks.js";
import type { ScanOutcome, ScanWork } from "./split-outputs.js";

export class LabelTrimmer {
  #labelled: [index: number, result: Scanned][] = [];

  /** Takes new results, by their partitions' indexes, and lets go of the labels that can no longer be among the first. */
  add(results: readonly [number, Scanned][]): void {
    const hasLabels = ([, { statistics }]: [number, Scanned]): boolean =>
      statistics.some(({ labels }) => labels.length > 0);
    this.#labelled = [...this.#labelled, ...results].filter(hasLabels).sort(([a], [b]) => a - b);
    const kept: number[] = [];
    for (const [, { statistics }] of this.#labelled) {
      for (const [step, own] of statistics.entries()) {
        const room = LABELS_KEPT - (kept[step] ?? 0);
        if (own.labels.length > room) Object.assign(own, { labels: own.labels.slice(0, room), isTrimmed: true });
        kept[step] = (kept[step] ?? 0) + own.labels.length;
      }
    }
  }
}

/** The cached work whose labels an earlier job let go, and that this job needs because files before it have changed. */
export function lackingLabels(outcomes: readonly ScanOutcome[]): ScanWork[] {
  const seen: number[] = [];
  return outcomes.flatMap(([work, outcome]) => {
    const lacks = (isFailure(outcome) ? [] : outcome.statistics).map(({ labels, isTrimmed }, step) => {
      seen[step] = (seen[step] ?? 0) + labels.length;
      return isTrimmed === true && seen[step] < LABELS_KEPT;
    });
    return lacks.includes(true) ? work : [];
  });
}
