// The parameters that every job of DPK takes, as flags of the command and as `params` of runTransform.
import { option } from "../authoring/option.js";
import type { OptionValues } from "../authoring/option-schema.js";
import { UsageError } from "../errors.js";
import type { Selection } from "../runtime/selection.js";
import type { WriteOptions } from "../runtime/write-job.js";
import { suggest } from "../suggest.js";

const FOLDER_KEYS = ["input_folder", "output_folder"];

const refused = (reason: string): ReturnType<ReturnType<typeof option.string>["optional"]> =>
  option
    .string()
    .optional()
    .secret()
    .check(() => false, `is not supported: ${reason}`);
const onlyLocal = refused("only local folders are read and written");
const oneMachine = refused("jobs run on one machine's threads");

export const LAUNCHER_OPTIONS = {
  dataLocalConfig: option
    .record()
    .optional()
    .describe("{'input_folder': …, 'output_folder': …}, in place of IN and OUT."),
  dataFilesToUse: option
    .list()
    .optional()
    .describe("Extensions to read. Default: .parquet if there is any, else every table format."),
  dataDataSets: option.list().optional().describe("Read only the subfolders of these names."),
  dataMaxFiles: option.integer().optional().describe("Read only the first so many files."),
  dataNumSamples: option.integer().optional().describe("Read only so many files, spread over the input."),
  runtimeNumProcessors: option.integer().optional().describe("Above 0, the same as --workers."),
  runtimePipelineId: option.string().optional().describe("Copied to metadata.json."),
  runtimeJobId: option.string().optional().describe("Copied to metadata.json."),
  runtimeCodeLocation: option
    .record()
    .optional()
    .describe("{'github': …, 'commit_hash': …, 'path': …}, copied to metadata.json."),
};

/** Known, so that they get a better answer than a misspelt flag. */
export const INERT_OPTIONS = {
  dataCheckpointing: option.boolean(false).check((wanted) => !wanted, "must be false: a job starts from its beginning"),
  dataFilesToCheckpoint: option.list().optional(),
  dataS3Config: onlyLocal,
  dataS3Cred: onlyLocal,
  dataLhConfig: onlyLocal,
  dataDataConfig: onlyLocal,
  runLocally: oneMachine,
  runtimeNumWorkers: oneMachine,
  runtimeWorkerOptions: oneMachine,
  runtimeCreationDelay: oneMachine,
  runtimeParallelization: oneMachine,
};

export interface Launch {
  readonly folders?: { readonly input: string; readonly output: string };
  readonly selection: Selection;
  readonly options: WriteOptions;
}

function foldersOf(config: Readonly<Record<string, unknown>>): Launch["folders"] {
  const unknown = Object.keys(config).find((key) => !FOLDER_KEYS.includes(key));
  if (unknown !== undefined) {
    throw new UsageError(
      `data_local_config has no key "${unknown}".${suggest(unknown, FOLDER_KEYS)} It takes ${FOLDER_KEYS.join(" and ")}.`,
    );
  }
  const [input = ".", output = "."] = FOLDER_KEYS.map((key) => {
    const folder = config[key] ?? "";
    if (typeof folder !== "string") throw new UsageError(`${key} in data_local_config must be a string in quotes.`);
    return folder || undefined;
  });
  return { input, output };
}

export function launchOf(values: OptionValues<typeof LAUNCHER_OPTIONS>): Launch {
  const { runtimeNumProcessors: processors = 0 } = values;
  return {
    folders: values.dataLocalConfig && foldersOf(values.dataLocalConfig),
    selection: {
      extensions: values.dataFilesToUse,
      dataSets: values.dataDataSets,
      maxFiles: values.dataMaxFiles,
      samples: values.dataNumSamples,
    },
    options: {
      workers: processors > 0 ? processors : undefined,
      pipelineId: values.runtimePipelineId,
      jobId: values.runtimeJobId,
      codeLocation: values.runtimeCodeLocation,
    },
  };
}
