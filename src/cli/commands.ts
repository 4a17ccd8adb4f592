import { snakeCase } from "../authoring/option-schema.js";
import { Catalog } from "../dataset/catalog.js";
import { UsageError } from "../errors.js";
import { jsonText } from "../json-text.js";
import { packageVersion } from "../package-files.js";
import { parseArguments } from "./arguments.js";
import { explainCall, readChain, runCall } from "./chain-command.js";
import { PLUGIN_FLAGS, pluginsIn } from "./plugin-flags.js";

const COMMANDS = ["run", "explain", "query", "report", "list", "init", "new", "export", "help"];
const USAGE = `Prepare text for training and retrieval, on DuckDB.

Usage:
  dpk-sql <transform>[,<transform>…] IN OUT [flags]   Run a chain of transforms as one job.
  dpk-sql <transform> --help                          Show a transform's flags.
  dpk-sql run pipeline.yaml [IN OUT]                  Run a pipeline file.
  dpk-sql explain <chain or pipeline> IN [flags]      Show stages, tasks and SQL. Runs nothing.
  dpk-sql convert IN OUT --format jsonl.zst           Change the format, compression or layout.
  dpk-sql query "SELECT … FROM input" IN              Look at a folder.
  dpk-sql report OUT                                  Write a page that shows what a job did.
  dpk-sql list [--json]                               List the transforms.
  dpk-sql init pretrain|rag|code                      Write a pipeline file to start from.
  dpk-sql new <name>                                  Start a transform of your own.
  dpk-sql export kfp pipeline.yaml                    Print a Kubeflow pipeline.

Example:
  dpk-sql doc_id,ededup in/ out/ --hash-column document_id

Exit codes: 0 all done; 1 some input failed, the rest is written; 2 wrong call, nothing written; 130 interrupted.`;

function listing(catalog: Catalog): string {
  const all = [...catalog.all, ...catalog.registered.map((name) => ({ name, summary: "(From the registry.)" }))];
  const width = Math.max(...all.map(({ name }) => name.length));
  return all.map(({ name, summary }) => `${name.padEnd(width)}  ${summary}`).join("\n");
}

function listCommand(args: readonly string[], catalog: Catalog): number {
  const group = { heading: "Flags:", switches: { json: "Print the transforms and their options as JSON." } };
  const syntax = {
    command: "list",
    usage: "[--json]",
    description: "List the transforms.",
    groups: [group, PLUGIN_FLAGS],
    mostPositionals: 0,
  };
  const parsed = parseArguments(syntax, args);
  if (!parsed) return 0;
  const described = catalog.all.map(({ name, summary, options = {} }) => ({
    name,
    summary,
    options: Object.entries(options).map(([key, { settings }]) => ({
      flag: `--${name}_${snakeCase(key)}`,
      type: settings.type,
      required: settings.required,
      default: settings.secret ? undefined : (settings.fallback as unknown),
      help: settings.help,
    })),
  }));
  console.log(
    parsed.given(group).json
      ? jsonText([...described, ...catalog.registered.map((name) => ({ name }))], 2)
      : listing(catalog),
  );
  return 0;
}

/** Does what the arguments ask, and gives the exit code. */
export async function runCommand([word, ...args]: readonly string[], signal: AbortSignal): Promise<number> {
  const catalog = await new Catalog().add(pluginsIn(args));
  const [first, ...rest] = args;
  switch (word) {
    case undefined:
      console.error(USAGE);
      return 2;
    case "help":
    case "--help":
    case "-h":
      if (first !== undefined && first !== "help") return runCommand([first, "--help", ...rest], signal);
      console.log(`${USAGE}\n\nTransforms:\n${listing(catalog).replace(/^/gm, "  ")}`);
      return 0;
    case "--version":
      console.log(packageVersion());
      return 0;
    case "list":
      return listCommand(args, catalog);
    case "query":
      return (await import("./query-command.js")).queryCommand(args, catalog, signal);
    case "report":
      return (await import("./report-command.js")).reportCommand(args, catalog, signal);
    case "init":
      return (await import("./init-command.js")).initCommand(args);
    case "new":
      return (await import("./new-command.js")).newCommand(args, COMMANDS);
    case "export":
      return (await import("./export-command.js")).exportCommand(args);
    case "run": {
      const call = await (await import("./pipeline-command.js")).readPipelineCall(args, catalog, true);
      return call ? runCall(call, signal) : 0;
    }
    case "explain": {
      if (first === "--help" || first === "-h") return runCommand(["help"], signal);
      if (first === undefined || first.startsWith("-"))
        throw new UsageError("Usage: dpk-sql explain <chain or pipeline> IN [flags]");
      const call = /[./]/.test(first)
        ? await (await import("./pipeline-command.js")).readPipelineCall(args, catalog, false)
        : await readChain(first, rest, catalog, []);
      return call ? explainCall(call, signal) : 0;
    }
    default: {
      if (word.startsWith("-"))
        throw new UsageError("The transform comes first, as in: dpk-sql ededup in/ out/ --workers 4");
      if (/\.ya?ml$/i.test(word)) throw new UsageError(`To run a pipeline file: dpk-sql run ${word}`);
      const call = await readChain(word, args, catalog, COMMANDS);
      return call ? runCall(call, signal) : 0;
    }
  }
}
