import { configure } from "../../authoring/configure.js";
import { flagOf, readOptions, snakeCase, type OptionSchema } from "../../authoring/option-schema.js";
import { stepOf } from "../../authoring/step.js";
import { UsageError } from "../../errors.js";
import type { WriteOptions } from "../../runtime/driver/write-job.js";
import { picked } from "../../runtime/job/file-options.js";
import { OUTPUT_OPTIONS } from "../../runtime/job/output-options.js";
import { READ_OPTIONS } from "../../runtime/job/read-options.js";
import type { JobResult } from "../../runtime/results/job-result.js";
import { suggest } from "../../suggest.js";
import { Catalog, type Plugins } from "../catalog.js";
import { read } from "../dataset.js";
import { checkKeys, WRITE_KEYS } from "../known-keys.js";
import { LATER_GENERAL_FLAGS, yieldsShortFlag } from "../later-flags.js";
import { CLUSTER_FLAGS, clusterLaunchOf } from "./cluster-flags.js";
import { withDpkDefaults } from "./defaults.js";
import { INERT_OPTIONS, LAUNCHER_OPTIONS, launchOf } from "./launcher.js";

export interface RunTransformOptions extends WriteOptions, Plugins {
  readonly input?: string;
  readonly output?: string;
  /** DPK's parameters, each a flag without its dashes, such as `ededup_doc_column` or `data_max_files`. */
  readonly params?: Readonly<Record<string, unknown>>;
}

interface Owner {
  readonly prefix: string;
  readonly schema: OptionSchema;
  readonly given: Record<string, unknown>;
}

/** Hands each parameter to the one owner that knows it, with or without its prefix. */
function distribute(params: Readonly<Record<string, unknown>>, owners: readonly Owner[]): void {
  const known = owners.flatMap((owner) =>
    Object.keys(owner.schema).map((key) => ({
      owner,
      key,
      short: snakeCase(key),
      full: owner.prefix + snakeCase(key),
    })),
  );
  for (const [typed, value] of Object.entries(params)) {
    const sharing = known.filter(({ short }) => short === snakeCase(typed));
    const alike = sharing.filter(
      ({ full }) => !sharing.some((other) => yieldsShortFlag(flagOf(full), flagOf(other.full))),
    );
    const own = LATER_GENERAL_FLAGS.includes(flagOf(typed)) ? alike.filter(({ owner }) => owner.prefix !== "") : [];
    const exact = own.length > 0 ? own : known.filter(({ full }) => full === snakeCase(typed));
    const [match, other] = exact.length > 0 ? exact : alike;
    if (!match)
      throw new UsageError(
        `There is no parameter "${typed}".${suggest(
          typed,
          known.flatMap(({ full, short }) => [full, short]),
        )}`,
      );
    if (other)
      throw new UsageError(`The parameter "${typed}" belongs to several steps. Write ${match.full} or ${other.full}.`);
    if (Object.hasOwn(match.owner.given, match.key))
      throw new UsageError(`The parameter ${match.full} is given twice, once as "${typed}". Give it once.`);
    match.owner.given[match.key] = value;
  }
}

/**
 * DPK's simplified invocation: a transform, or a chain such as "doc_id,ededup", from one folder to another.
 *
 * @example
 * await runTransform("ededup", { input: "in", output: "out", params: { ededup_doc_column: "text" } });
 */
export async function runTransform(name: string, options: RunTransformOptions): Promise<JobResult> {
  checkKeys("runTransform", options, ["input", "output", "params", "plugins", "registry", "install", ...WRITE_KEYS]);
  const { input, output, params = {}, plugins, registry, install, ...rest } = options;
  const catalog = await new Catalog().add({ plugins, registry, install });
  const steps = [];
  for (const part of name.split(",")) {
    const definition = await catalog.find(part.trim());
    steps.push({
      definition,
      prefix: `${definition.prefix ?? definition.name}_`,
      schema: definition.options ?? {},
      given: {},
    });
  }
  const launcher = { prefix: "", schema: { ...LAUNCHER_OPTIONS, ...INERT_OPTIONS }, given: {} };
  const engines = { prefix: "", schema: CLUSTER_FLAGS, given: {} };
  const files = { prefix: "", schema: { ...READ_OPTIONS, ...OUTPUT_OPTIONS }, given: {} };
  const { input_folder: inputFolder, output_folder: outputFolder, ...others } = params;
  distribute(steps.some(({ definition }) => definition.launch) ? params : others, [...steps, launcher, engines, files]);
  const configured = steps.map(({ definition, prefix, given }) =>
    configure(definition, withDpkDefaults(definition, given), (key) => prefix + snakeCase(key)),
  );
  const own = configured.find((step) => step.launch?.input ?? step.launch?.output)?.launch;
  const { runtime, workers } = clusterLaunchOf(engines.given, rest.runtime, snakeCase);
  const launch = launchOf(readOptions("", launcher.schema, launcher.given, snakeCase));
  const [from, to] = [
    input ?? own?.input ?? inputFolder ?? launch.folders?.input,
    output ?? own?.output ?? outputFolder ?? launch.folders?.output,
  ];
  if (typeof from !== "string" || typeof to !== "string")
    throw new UsageError("runTransform needs an input and an output folder.");
  return read(from, { ...launch.selection, ...picked(READ_OPTIONS, files.given) })
    .pipe(...configured.map(stepOf))
    .write(to, {
      ...launch.options,
      ...picked(OUTPUT_OPTIONS, files.given),
      ...(workers !== undefined && { workers }),
      ...rest,
      runtime,
      stores: [...(rest.stores ?? []), ...catalog.stores],
    });
}
