import { readOptions } from "../authoring/option-schema.js";
import { option } from "../authoring/option.js";
import type { Catalog } from "../dataset/catalog.js";
import { CLUSTER_FLAGS, clusterLaunchOf } from "../dataset/dpk/cluster-flags.js";
import { INERT_OPTIONS, LAUNCHER_OPTIONS, launchOf, type Launch } from "../dataset/dpk/launcher.js";
import { picked } from "../runtime/job/file-options.js";
import { OUTPUT_OPTIONS } from "../runtime/job/output-options.js";
import { extensionsOrigin, INPUT_OPTIONS, READ_OPTIONS } from "../runtime/job/read-options.js";
import type { Arguments } from "./arguments.js";
import type { FlagGroup } from "./flags.js";
import { PLUGIN_FLAGS } from "./plugin-flags.js";

const RUN_OPTIONS = {
  workers: option.integer().optional().describe("Worker threads. Default: the cores that this process may use."),
  memory: option.string().optional().describe("Memory for the whole job, such as 4GB. Default: 60% of the machine's."),
  runtime: option.choice(["local", "ray", "spark"]).describe("Where the tasks run."),
  rejected: option.string().optional().describe("A folder for the rows that steps remove, each with the reason."),
  workFolder: option.string().optional().describe("Where keys, spills and unfinished files go. Default: OUT/_dpk."),
};

const STORE_OPTIONS = {
  inputStore: option.record().optional().describe("Credentials and other settings for the input's store."),
  outputStore: option.record().optional().describe("The same for the output's."),
  httpfs: option.path().optional().describe("DuckDB's httpfs extension: its file, a repository's URL, or off."),
};

const STORES: FlagGroup = {
  heading: "Stores:",
  options: STORE_OPTIONS,
  switches: { anonymous: "Read the input without credentials." },
};
const GENERAL: FlagGroup = {
  heading: "General flags:",
  options: RUN_OPTIONS,
  switches: {
    resume: "Skip what an earlier job has finished, and keep this one's work for the next.",
    prune: "Also remove what earlier jobs wrote for files that are no longer input.",
    quiet: "Print nothing but failures.",
    verbose: "Also print each task, and the strategy for its files.",
    json: "Print the result as JSON.",
  },
};
const { hive: HIVE, ...INPUT_FLAGS } = INPUT_OPTIONS;
const INPUTS: FlagGroup = { heading: "Inputs:", options: INPUT_FLAGS, switches: { hive: HIVE.settings.help ?? "" } };
const CLUSTER: FlagGroup = { heading: "Ray and Spark:", options: CLUSTER_FLAGS };
const FILE_OPTIONS = { ...OUTPUT_OPTIONS, ...READ_OPTIONS };
const FILES: FlagGroup = { heading: "Formats and limits:", options: FILE_OPTIONS };
const LAUNCHER: FlagGroup = { heading: "DPK's data and runtime flags:", options: LAUNCHER_OPTIONS };
const INERT: FlagGroup = { heading: "", options: INERT_OPTIONS, isHidden: true };

/** The flags of every command that reads a folder. */
export const JOB_FLAGS: readonly FlagGroup[] = [GENERAL, INPUTS, FILES, STORES, PLUGIN_FLAGS, CLUSTER, LAUNCHER, INERT];

export interface JobFlags extends Launch {
  readonly isQuiet: boolean;
  readonly isJson: boolean;
}

export function readJobFlags(args: Arguments, { stores: definitions }: Catalog): JobFlags {
  const { resume, prune, quiet, verbose, json, ...given } = args.given(GENERAL);
  const { workers, memory, workFolder, rejected, runtime } = readOptions("", RUN_OPTIONS, given, args.spell(GENERAL));
  const cluster = clusterLaunchOf(args.given(CLUSTER), given.runtime ? runtime : undefined, args.spell(CLUSTER));
  readOptions("", INERT_OPTIONS, args.given(INERT), args.spell(INERT));
  const launch = launchOf(readOptions("", LAUNCHER_OPTIONS, args.given(LAUNCHER), args.spell(LAUNCHER)));
  const { anonymous, ...stores } = args.given(STORES);
  const {
    inputStore = launch.selection.store,
    outputStore,
    httpfs,
  } = readOptions("", STORE_OPTIONS, stores, args.spell(STORES));
  const files = readOptions("", FILE_OPTIONS, args.given(FILES), args.spell(FILES));
  const inputs = readOptions("", INPUT_OPTIONS, args.given(INPUTS), args.spell(INPUTS));
  const selection = {
    ...launch.selection,
    ...picked(READ_OPTIONS, files),
    ...picked(INPUT_OPTIONS, inputs),
    duckdbExtensions: inputs.duckdbExtensions ?? (httpfs && extensionsOrigin(httpfs)),
    store: anonymous ? { ...inputStore, anonymous } : inputStore,
  };
  const options = {
    ...launch.options,
    ...picked(OUTPUT_OPTIONS, files),
    runtime: cluster.runtime,
    workers: workers ?? cluster.workers ?? launch.options.workers,
    memory,
    workFolder,
    rejected,
    httpfs,
    // The same list, to which a pipeline file's plug-ins may yet add.
    stores: definitions,
    store: outputStore ?? launch.options.store,
    resume: resume === true || launch.options.resume,
    prune: prune === true,
    verbose: verbose === true,
  };
  return { ...launch, selection, options, isQuiet: quiet === true, isJson: json === true };
}
