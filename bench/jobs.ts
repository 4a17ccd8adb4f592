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
  /** Its input needs DPK's column int_id_column. */
  readonly needsIds?: boolean;
  /** Targets: at least this many times as fast as each peer. A peer without one is not run. */
  readonly timesAsFast?: Readonly<Partial<Record<Peer, number>>>;
  /** Target: at most this many times the floor's wall time. */
  readonly timesFloor?: number;
  /** Target: files of at most this many times the size of DPK's. */
  readonly timesDpkSize?: number;
}

export const PEERS = ["DPK", "Daft", "datatrove"] as const;
export type Peer = (typeof PEERS)[number];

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

const fdedup: Step = { transform: "fdedup", flags: ["--operation_mode", "filter_duplicates"] };
const timesDpkSize = 1.15;

export const DOC_ID: Job = { name: "doc_id", steps: [docId], timesAsFast: { DPK: 3.5 }, timesFloor: 1 };
export const FILTER: Job = {
  name: "filter",
  steps: [filter],
  timesAsFast: { DPK: 2.5, Daft: 1 },
  timesFloor: 1.25,
  timesDpkSize,
};
export const EDEDUP: Job = {
  name: "ededup",
  steps: [ededup],
  timesAsFast: { DPK: 11, Daft: 1.7 },
  timesFloor: 1.6,
  timesDpkSize,
};
export const CHAIN: Job = {
  name: "chain",
  steps: [docId, ededup, filter, resize],
  timesAsFast: { DPK: 15 },
  timesFloor: 1.8,
  timesDpkSize,
};
export const FDEDUP: Job = {
  name: "fdedup",
  steps: [fdedup],
  needsIds: true,
  timesAsFast: { DPK: 26, datatrove: 50 },
  timesFloor: 3,
  timesDpkSize,
};

export const JOBS: readonly Job[] = [
  DOC_ID,
  FILTER,
  { name: "resize", steps: [resize], timesAsFast: { DPK: 2.5 }, timesFloor: 1.25, timesDpkSize },
  EDEDUP,
  CHAIN,
  FDEDUP,
  { name: "signatures", steps: [fdedup], ourFlags: ["--services", "SignatureCalculation"], timesAsFast: { Daft: 1 } },
  {
    name: "arrow",
    steps: [{ transform: "pass_through", flags: [] }],
    ourFlags: ["--plugin", packageFile("dist/bench/pass-through.js")],
    timesFloor: 2,
  },
];
