import { PEERS } from "./jobs.js";
import type { Outcome } from "./run-job.js";

const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [720, 170, 70, 50, 18, 14];
const STYLE = `text { font: 12px sans-serif; fill: #222 } .job { font-weight: bold } .tick { fill: #666; text-anchor: middle }
  .tool { text-anchor: end } line { stroke: #ddd } .ours { fill: #0b6bcb } .peer { fill: #9aa3ad }`;

/** Each tool's wall time as a multiple of the floor's, on a scale that doubles at each line. */
export function chartOf(jobs: readonly (Outcome & { readonly name: string })[]): string {
  const groups = jobs.flatMap(({ name, ours, floor, peers }) => {
    const costs = [["dpk-sql", ours] as const, ...PEERS.map((peer) => [peer, peers[peer]] as const)];
    const bars = costs.flatMap(([tool, cost]) => (cost ? { tool, times: cost.wallSeconds / floor.wallSeconds } : []));
    return bars.length > 1 ? { name, bars } : [];
  });
  const doublings =
    Math.ceil(Math.log2(Math.max(2, ...groups.flatMap(({ bars }) => bars.map(({ times }) => times))))) + 1;
  const xOf = (times: number): number =>
    Math.round(LEFT + ((WIDTH - LEFT - RIGHT) * Math.max(0, Math.log2(times) + 1)) / doublings);
  const marks: string[] = [];
  let y = TOP;
  for (const { name, bars } of groups) {
    marks.push(`<text class="job" x="10" y="${y + 12}">${name}</text>`);
    for (const { tool, times } of bars) {
      marks.push(
        `<text class="tool" x="${LEFT - 8}" y="${y + 12}">${tool}</text>`,
        `<rect class="${tool === "dpk-sql" ? "ours" : "peer"}" x="${LEFT}" y="${y}" width="${xOf(times) - LEFT}" height="${BAR - 3}"/>`,
        `<text x="${xOf(times) + 6}" y="${y + 12}">${times.toFixed(times < 10 ? 1 : 0)}×</text>`,
      );
      y += BAR;
    }
    y += GAP;
  }
  const ticks = Array.from({ length: doublings }, (_, power) => {
    const x = xOf(2 ** power);
    return `<line x1="${x}" x2="${x}" y1="${TOP - 6}" y2="${y - GAP}"/><text class="tick" x="${x}" y="${TOP - 10}">${2 ** power}×</text>`;
  });
  const title = "Wall time as a multiple of copying the files, on a logarithmic scale. Shorter is faster.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" role="img" aria-label="${title}">`,
    `<style>${STYLE}</style><rect width="100%" height="100%" fill="#fff"/><text x="10" y="18">${title}</text>`,
    ...ticks,
    ...marks,
    "</svg>\n",
  ].join("\n");
}
