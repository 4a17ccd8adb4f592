// The report on a job: its record and some of its data, as one page.
import { basename, dirname } from "node:path";
import { causeOf, messageOf, UsageError } from "../errors.js";
import { stepFolder } from "../plan/names.js";
import { DATASET_BOOKKEEPING, DATASET_TABLES, METADATA, REPORT } from "../runtime/job/own-names.js";
import { redactor } from "../runtime/job/reporter.js";
import type { RunOptions } from "../runtime/job/runtime.js";
import { storeSecrets } from "../storage/secrets.js";
import { below, schemeOf, type StoreSettings } from "../storage/store.js";
import { mergeSettings, Stores } from "../storage/stores.js";
import type { Findings } from "./findings.js";
import { markup } from "./html.js";
import { textIn, type Place } from "./look.js";
import { pageOf } from "./page.js";
import { recordOf, type JobRecord } from "./record.js";
import { rejectedSamples, withSurvivors } from "./samples.js";
import { surveyOutput } from "./survey.js";

interface ReportOptions extends Pick<RunOptions, "stores" | "s3" | "httpfs" | "workers" | "memory" | "signal"> {
  readonly store?: StoreSettings | undefined;
  readonly inputStore?: StoreSettings | undefined;
  readonly textColumn?: string | undefined;
  /** In place of the folders that the record names. */
  readonly input?: string | undefined;
  readonly rejected?: string | undefined;
}

async function withStores<Result>(options: ReportOptions, use: (stores: Stores) => Promise<Result>): Promise<Result> {
  const stores = new Stores(
    options.stores ?? [],
    [{ folder: "s3://", settings: mergeSettings({}, options.s3 ?? {}) }],
    () => undefined,
  );
  try {
    return await use(stores);
  } catch (error) {
    const redact = redactor(storeSecrets([options.store, options.s3]));
    throw new (error instanceof UsageError ? UsageError : Error)(redact(messageOf(error)));
  } finally {
    await stores.close();
  }
}

/** A job's record, with the folder that it is in and that of the tables, as the user would spell them. */
interface Recorded {
  readonly record: JobRecord;
  readonly home: string;
  readonly tables: string;
}

function readRecord(output: string, options: ReportOptions): Promise<Recorded> {
  return withStores(options, async (stores) => {
    const folder = await stores.mount(output, options.store);
    if (typeof (await stores.stat(folder)) === "object")
      throw new UsageError(
        `${output} is a single file, which has no record of its job. Name the output folder of a job.`,
      );
    const inDataset = below(folder, `${DATASET_BOOKKEEPING}/${METADATA}`);
    const isDataset = typeof (await stores.stat(inDataset)) === "object";
    const [home, tables] = isDataset
      ? [below(output, DATASET_BOOKKEEPING), below(output, DATASET_TABLES)]
      : [output, output];
    const [location, path] = [isDataset ? inDataset : below(folder, METADATA), below(home, METADATA)];
    if (typeof (await stores.stat(location)) !== "object")
      throw new UsageError(`There is no ${path}. Name the output folder of a job.`);
    return { record: recordOf(await (await stores.of(location)).read(location), path), home, tables };
  });
}

async function findingsOf(output: string, { record, tables }: Recorded, options: ReportOptions): Promise<Findings> {
  const {
    stores,
    s3,
    httpfs,
    workers,
    memory,
    signal,
    input = record.source.name,
    rejected = record.rejected?.name,
  } = options;
  const placeOf = (folder: string, store?: StoreSettings, extensions?: readonly string[]): Place => ({
    folder,
    selection: { store, extensions },
    options: { stores, s3, httpfs, workers, memory, signal, onEvent: () => undefined },
    text: textIn(options.textColumn),
  });
  const gaps: string[] = [];
  // The rest of the page is still worth having.
  const without = (what: string) => (error: unknown) => {
    signal?.throwIfAborted();
    gaps.push(`The report lacks ${what}: ${messageOf(error)}`);
    return undefined;
  };
  const sampled = async (): Promise<Findings["samples"]> => {
    const steps = record.steps.flatMap(({ removed }, at) =>
      Object.values(removed).some(Boolean) ? stepFolder(record.steps, at) : [],
    );
    if (rejected === undefined || steps.length === 0) return undefined;
    const samples = await rejectedSamples(
      placeOf(rejected, schemeOf(rejected) === schemeOf(output) ? options.store : undefined),
      steps,
    );
    const place = placeOf(input, options.inputStore, record.job_input_params.files_to_use);
    return (await withSurvivors(place, samples).catch(without("the survivors' texts"))) ?? samples;
  };
  const hasRows = record.job_output_stats.result_doc_count > 0;
  const [survey, samples] = await Promise.all([
    hasRows ? surveyOutput(placeOf(tables, options.store)).catch(without("the output's distributions")) : undefined,
    sampled().catch(without("the rejected rows")),
  ]);
  return { record, survey, samples, gaps };
}

export async function writeReport(
  output: string,
  to: string | undefined,
  options: ReportOptions,
): Promise<{ path: string; gaps: readonly string[] }> {
  const recorded = await readRecord(output, options);
  const findings = await findingsOf(output, recorded, options);
  const [page, path] = [pageOf(findings), to ?? below(recorded.home, REPORT)];
  await withStores(options, async (stores) => {
    try {
      const folder = await stores.mount(dirname(path), schemeOf(path) === schemeOf(output) ? options.store : undefined);
      await stores.write(below(folder, basename(path)), page);
      await (await stores.of(folder)).flush?.();
    } catch (error) {
      throw new UsageError(`${path} cannot be written: ${causeOf(error)}. Name another file with --to.`);
    }
  });
  return { path, gaps: findings.gaps };
}

/** For a notebook: the page in a frame that keeps it apart. The job has ended well, so this never throws. */
export async function reportFrame(output: string, options: ReportOptions): Promise<string> {
  try {
    const page = pageOf(await findingsOf(output, await readRecord(output, options), options));
    return markup`<iframe title="The job's report" sandbox="allow-scripts" style="width:100%;height:40em;border:0" srcdoc="${page}"></iframe>`
      .markup;
  } catch (error) {
    return markup`<p>There is no report: ${messageOf(error)}</p>`.markup;
  }
}
