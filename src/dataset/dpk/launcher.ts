// The parameters that every job of DPK takes, as flags of the command and as `params` of runTransform.
import type { OptionValues } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import type { WriteOptions } from "../../runtime/driver/write-job.js";
import type { Selection } from "../../runtime/job/selection.js";
import { dataAccessOf } from "./data-config.js";

const refused = (reason: string): ReturnType<ReturnType<typeof option.string>["optional"]> =>
  option
    .string()
    .optional()
    .secret()
    .check(() => false, `is not supported: ${reason}`);

export const LAUNCHER_OPTIONS = {
  dataLocalConfig: option
    .record()
    .optional()
    .describe("{'input_folder': …, 'output_folder': …}, in place of IN and OUT."),
  dataS3Config: option
    .record()
    .optional()
    .describe("The same for S3, with any of access_key, secret_key, url and region."),
  dataS3Cred: option
    .record()
    .optional()
    .describe("Settings for all of the job's S3 locations: access_key, secret_key, url, region."),
  dataDataConfig: option
    .record()
    .optional()
    .describe("The folders and settings of a plug-in's store, which da_class names."),
  dataCheckpointing: option.boolean(false).describe("The same as --resume."),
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
  dataFilesToCheckpoint: option.list().optional(),
  dataLhConfig: refused("there is no lakehouse store. A plug-in can add one"),
};

export interface Launch {
  readonly folders?: { readonly input: string; readonly output: string };
  readonly selection: Selection;
  readonly options: WriteOptions;
}

export function launchOf(values: OptionValues<typeof LAUNCHER_OPTIONS>): Launch {
  const { runtimeNumProcessors: processors = 0 } = values;
  const { folders, store, s3 } = dataAccessOf({
    data_local_config: values.dataLocalConfig,
    data_s3_config: values.dataS3Config,
    data_data_config: values.dataDataConfig,
  });
  return {
    folders,
    selection: {
      store,
      extensions: values.dataFilesToUse,
      dataSets: values.dataDataSets,
      maxFiles: values.dataMaxFiles,
      samples: values.dataNumSamples,
    },
    options: {
      store,
      s3: (s3 ?? values.dataS3Cred) && { ...values.dataS3Cred, ...s3 },
      resume: values.dataCheckpointing || undefined,
      workers: processors > 0 ? processors : undefined,
      pipelineId: values.runtimePipelineId,
      jobId: values.runtimeJobId,
      codeLocation: values.runtimeCodeLocation,
    },
  };
}
