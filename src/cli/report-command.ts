import { readOptions } from "../authoring/option-schema.js";
import { option } from "../authoring/option.js";
import type { Catalog } from "../dataset/catalog.js";
import { UsageError } from "../errors.js";
import { printable } from "../printable.js";
import { writeReport } from "../report/index.js";
import { parseArguments } from "./arguments.js";
import { PLUGIN_FLAGS } from "./plugin-flags.js";

const OPTIONS = {
  to: option.path().optional().describe("The page to write. Default: report.html, beside metadata.json."),
  textColumn: option.column().optional().describe("The documents' text. Default: contents, or else text."),
  rejected: option.path().optional().describe("The job's rejected rows, if they have moved."),
  input: option.path().optional().describe("The job's input, if it has moved. The survivors of duplicates are there."),
  inputStore: option.record().optional().describe("Credentials and other settings for the input's store."),
  outputStore: option.record().optional().describe("The same for the output's."),
};
const GROUP = {
  heading: "Flags of report:",
  options: OPTIONS,
  switches: { quiet: "Print nothing but what is missing." },
};
const SYNTAX = {
  command: "report",
  usage: "OUT [flags]",
  description: "Write one HTML page that shows what the last job into a folder did.",
  groups: [GROUP, PLUGIN_FLAGS],
  mostPositionals: 1,
};

export async function reportCommand(
  args: readonly string[],
  { stores }: Catalog,
  signal: AbortSignal,
): Promise<number> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return 0;
  const [output] = parsed.positionals;
  if (!output) throw new UsageError(`Usage: dpk-sql report ${SYNTAX.usage}`);
  const { quiet, ...given } = parsed.given(GROUP);
  const { to, outputStore: store, ...options } = readOptions("", OPTIONS, given, parsed.spell(GROUP));
  const { path, gaps } = await writeReport(output, to, { ...options, store, stores, signal });
  for (const gap of gaps) console.error(printable(gap));
  if (!quiet) console.log(printable(`Wrote ${path}`));
  return 0;
}
