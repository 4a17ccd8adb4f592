import { packageFile } from "../src/package-files.js";

/** One transform, with the flags that both tools take. */
export interface Step {
  readonly transform: string;
  readonly flags: readonly string[];
  /** Set where DPK's pool of processes is safe: doc_id and ededup refuse it, and resize loses rows. */
  readonly dpkPool?: boolean;
}

export interface Job {
  readonly name: string;
  /** One command of ours, and a command each for DPK. */
  readonly steps: readonly Step[];
  /** Further flags for our command alone. */
  readonly ourFlags?: readonly string[];
  /** Target: at least this many times as fast as DPK. A job without it has no peer, and DPK is not run. */
  readonly timesDpk?: number;
  /** Target: at most this many times the floor's wall time. */
  readonly timesFloor?: number;
}

/** Target for every job. */
export const MAX_PEAK_BYTES = 1e9;

const docId: Step = { transform: "doc_id", flags: ["--doc_id_hash_column", "h", "--doc_id_int_column", "id"] };
const ededup: Step = { transform: "ededup", flags: [] };
const resize: Step = { transform: "resize", flags: ["--resize_max_rows_per_table", "5000"] };
const filter: Step = {
  transform: "filter",
  flags: ["--filter_criteria_list", "['length(contents) > 1000']"],
  dpkPool: true,
};

export const JOBS: readonly Job[] = [
  { name: "doc_id", steps: [docId], timesDpk: 2 },
  { name: "filter", steps: [filter], timesDpk: 2 },
  { name: "resize", steps: [resize], timesDpk: 2 },
  { name: "ededup", steps: [ededup], timesDpk: 7 },
  { name: "chain", steps: [docId, ededup, filter, resize], timesDpk: 10 },
  {
    name: "arrow",
    steps: [{ transform: "pass_through", flags: [] }],
    ourFlags: ["--plugin", packageFile("dist/bench/pass-through.js")],
    timesFloor: 2,
  },
];
