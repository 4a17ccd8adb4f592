import { configure } from "../authoring/configure.js";
import type { AnyDefinition } from "../authoring/definition.js";
import type { JobStep } from "../authoring/step.js";
import type { Catalog } from "../dataset/catalog.js";
import { withDpkDefaults } from "../dataset/dpk/defaults.js";
import { summaryGrid } from "../display/summary.js";
import { textTable } from "../display/table.js";
import { UsageError } from "../errors.js";
import { jsonText } from "../json-text.js";
import { printable, printableLines } from "../printable.js";
import { explainJob } from "../runtime/driver/explain-job.js";
import { writeJob } from "../runtime/driver/write-job.js";
import type { JobRequest } from "../runtime/job/runtime.js";
import { withoutSecrets } from "../storage/http/address.js";
import { parseArguments } from "./arguments.js";
import { foldersOf } from "./folders.js";
import { JOB_FLAGS, readJobFlags, type JobFlags } from "./job-flags.js";
import { ProgressDisplay } from "./progress.js";

/** A job as a command line or a pipeline file describes it. */
export interface Call {
  readonly input: string | undefined;
  readonly otherInputs?: readonly string[] | undefined;
  readonly output: string | undefined;
  /** The folders after a chain. They win over those above, and which is the output depends on the command. */
  readonly typedFolders?: readonly string[];
  readonly steps: readonly JobStep[];
  readonly flags: JobFlags;
  readonly notices?: readonly string[];
}

async function definitionsOf(chain: string, catalog: Catalog, commands: readonly string[]): Promise<AnyDefinition[]> {
  const names = chain.split(",").map((name) => name.trim());
  if (names.includes(""))
    throw new UsageError(`The chain "${chain}" has a gap. Write it without spaces, as in doc_id,ededup.`);
  const definitions: AnyDefinition[] = [];
  for (const name of names) definitions.push(await catalog.find(name, commands));
  const twice = definitions.find((definition, at) => definitions.indexOf(definition) < at);
  if (twice)
    throw new UsageError(
      `The chain has ${twice.name} twice, and flags cannot tell the two apart. Use a pipeline file.`,
    );
  return definitions;
}

/** Reads `<chain> IN OUT [flags]`. Gives nothing if it has printed the help instead. */
export async function readChain(
  chain: string,
  args: readonly string[],
  catalog: Catalog,
  commands: readonly string[],
): Promise<Call | undefined> {
  const steps = (await definitionsOf(chain, catalog, commands)).map((definition) => ({
    definition,
    group: {
      heading: `Flags of ${definition.name}:`,
      prefix: definition.prefix ?? definition.name,
      options: definition.options,
    },
  }));
  const description = steps
    .map(({ definition }) => (steps.length > 1 ? `${definition.name}: ` : "") + definition.summary)
    .join("\n");
  const groups = [...steps.map(({ group }) => group), ...JOB_FLAGS];
  const parsed = parseArguments(
    { command: chain, usage: "IN… OUT [flags]", description, groups, mostPositionals: 2, foldersFrom: 0 },
    args,
  );
  if (!parsed) return undefined;
  const flags = readJobFlags(parsed, catalog);
  const configured = steps.map(({ definition, group }) => {
    const given = parsed.options(group);
    return configure(definition, flags.folders ? withDpkDefaults(definition, given) : given, parsed.spell(group));
  });
  const own = configured.find(({ launch }) => launch?.input ?? launch?.output)?.launch;
  return { input: own?.input, output: own?.output, typedFolders: parsed.positionals, flags, steps: configured };
}

function withFolders(call: Call, use: "write" | "explain"): Call {
  if (!call.typedFolders) return call;
  const { input = call.input, otherInputs, output = call.output } = foldersOf(call.flags, call.typedFolders, use);
  return { ...call, input, otherInputs, output };
}

function requestOf({ input, otherInputs, steps, flags, notices }: Call): JobRequest {
  if (input === undefined)
    throw new UsageError("Name the input folder and the output folder, as in: dpk-sql ededup in/ out/");
  return { input, selection: { ...flags.selection, otherInputs }, steps, notices };
}

export async function runCall(given: Call, signal: AbortSignal): Promise<number> {
  const call = withFolders(given, "write");
  const request = requestOf(call);
  const { output, flags } = call;
  if (output === undefined && flags.selection.filesFrom !== undefined)
    throw new UsageError(
      "Name the folder that the list's paths start from, such as a dot, and then the output folder.",
    );
  if (output === undefined) throw new UsageError(`Name the output folder after ${withoutSecrets(request.input)}.`);
  const display = new ProgressDisplay(flags.isQuiet);
  const result = await writeJob(request, output, { ...flags.options, signal, onEvent: display.onEvent }).finally(() =>
    display.clear(),
  );
  for (const { file, message } of result.failures) if (file === "") console.error(printable(message));
  if (flags.isJson) console.log(printableLines(jsonText(result, 2)));
  else if (!flags.isQuiet) console.log(textTable(summaryGrid(result)));
  return result.ok ? 0 : 1;
}

export async function explainCall(call: Call, signal: AbortSignal): Promise<number> {
  const text = await explainJob(requestOf(withFolders(call, "explain")), { ...call.flags.options, signal });
  console.log(printableLines(text));
  return 0;
}
