import { option } from "../authoring/option.js";
import type { Catalog } from "../dataset/catalog.js";
import { UsageError } from "../errors.js";
import { readPipeline } from "../pipeline/pipeline-file.js";
import { suggest } from "../suggest.js";
import { parseArguments } from "./arguments.js";
import type { Call } from "./chain-command.js";
import { foldersOf } from "./folders.js";
import { JOB_FLAGS, readJobFlags } from "./job-flags.js";
import { pluginsIn } from "./plugin-flags.js";

const GROUP = {
  heading: "Flags of a pipeline:",
  options: {
    var: option.string().optional().describe("NAME=value for ${NAME}, ahead of the environment. May be repeated."),
  },
};
const SYNTAX = {
  command: "run",
  usage: "pipeline.yaml [IN… OUT] [flags]",
  description: "Run a pipeline file. Folders and flags given here win over the file's.",
  groups: [GROUP, ...JOB_FLAGS],
  mostPositionals: 3,
  foldersFrom: 1,
};

function withoutGaps<Settings extends object>(settings: Settings): Partial<Settings> {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)) as Partial<Settings>;
}

/** Reads `pipeline.yaml [IN OUT] [flags]`. Gives nothing if it has printed the help instead. */
export async function readPipelineCall(
  args: readonly string[],
  catalog: Catalog,
  writes: boolean,
): Promise<Call | undefined> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return undefined;
  const [path, ...typed] = parsed.positionals;
  if (path === undefined) throw new UsageError(`Usage: dpk-sql run ${SYNTAX.usage}`);
  // With one folder it would be a guess which it is.
  if (writes && typed.length === 1) throw new UsageError("Give both folders after the pipeline file, or neither.");
  const flags = readJobFlags(parsed, catalog);
  const folders = withoutGaps(foldersOf(flags, typed, writes ? "write" : "explain"));
  const given = parsed.all(GROUP, "var").map((pair): [string, string] => {
    const [, name, value = ""] = /^(\w+)=([^]*)$/.exec(pair) ?? [];
    if (name === undefined) throw new UsageError("--var takes NAME=value.");
    return [name, value];
  });
  const { workers, memory } = flags.options;
  const flagged = withoutGaps({ ...folders, workers, memory, registry: pluginsIn(args).registry });
  const overridden = [...Object.keys(flagged), ...(writes ? [] : ["output"])];
  const pipeline = await readPipeline(path, catalog, { ...process.env, ...Object.fromEntries(given) }, overridden);
  const unused = given.flatMap(([name]) =>
    pipeline.variables.has(name)
      ? []
      : `${path} has no variable ${name}, so --var ${name} has no effect.${suggest(name, pipeline.variables)}`,
  );
  return {
    input: folders.input ?? pipeline.input,
    otherInputs: folders.input === undefined ? pipeline.otherInputs : folders.otherInputs,
    output: folders.output ?? pipeline.output,
    steps: pipeline.steps,
    notices: unused,
    flags: {
      ...flags,
      selection: { ...pipeline.selection, ...withoutGaps(flags.selection) },
      options: { ...pipeline.options, ...withoutGaps(flags.options) },
    },
  };
}
