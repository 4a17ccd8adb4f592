import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { configure } from "../authoring/configure.js";
import { readOptions, snakeCase, type OptionSchema } from "../authoring/option-schema.js";
import { option } from "../authoring/option.js";
import { sql } from "../authoring/sql.js";
import type { JobStep } from "../authoring/step.js";
import type { Catalog } from "../dataset/catalog.js";
import * as verbs from "../dataset/verbs.js";
import { parseTypedFile } from "../formats/text/typed-file.js";
import type { WriteOptions } from "../runtime/driver/write-job.js";
import { picked } from "../runtime/job/file-options.js";
import { OUTPUT_OPTIONS } from "../runtime/job/output-options.js";
import { INPUT_OPTIONS, READ_OPTIONS } from "../runtime/job/read-options.js";
import type { Selection } from "../runtime/job/selection.js";
import { listNames, suggest } from "../suggest.js";
import { startsWithValue, substitute, substituteInSql, type Variables } from "./variables.js";
import { YamlFile, type Entry } from "./yaml-file.js";

export const VERSION = 1;

/** The keys at the top of a file, beside `version` and `steps`. */
export const SETTINGS = {
  input: option.path().optional().describe("The input: a folder, a file or a pattern, or a list of them."),
  output: option.path().optional().describe("The output folder."),
  inputStore: option.record().optional().describe("Credentials and other settings for the input's store."),
  outputStore: option.record().optional().describe("The same for the output's."),
  s3: option.record().optional().describe("Settings for every S3 location that has none of its own."),
  rejected: option.path().optional().describe("A folder for the rows that steps remove."),
  resume: option.boolean().optional().describe("Skip what an earlier job has finished."),
  plugins: option.list([]).describe("Files or packages with transforms."),
  registry: option.path().optional().describe("A JSON file that maps transforms' names to packages."),
  extensions: option.list().optional().describe("Extensions of the files to read."),
  dataSets: option.list().optional().describe("Read only the subfolders of these names."),
  maxFiles: option.integer().optional().describe("Read only the first so many files."),
  workers: option.integer().optional().describe("Worker threads."),
  memory: option.string().optional().describe("Memory for the whole job, such as 4GB."),
  ...OUTPUT_OPTIONS,
  ...INPUT_OPTIONS,
  ...READ_OPTIONS,
};

/** The long form of an inline `sql` step. */
export const SQL_STEP = {
  query: option.string().sql().describe("A query over input."),
  scope: option.choice(["file", "dataset"]).describe("Whether input is one file at a time, or all at once."),
  name: option.string("sql").describe("The step's name in statistics."),
};

export interface Pipeline {
  readonly input: string | undefined;
  readonly otherInputs: readonly string[];
  readonly output: string | undefined;
  readonly selection: Selection;
  readonly options: WriteOptions;
  readonly steps: readonly JobStep[];
  /** The names of the variables that the file uses. */
  readonly variables: ReadonlySet<string>;
}

interface Reader {
  readonly file: YamlFile;
  readonly folder: string;
  readonly variables: Variables;
}

function valueOf(
  { file, folder, variables }: Reader,
  { key, value }: Entry,
  { type, isSql }: { type: string; isSql?: boolean },
): unknown {
  const edit = (text: string): string => {
    if (isSql) return substituteInSql(text, variables);
    const edited = substitute(text, variables);
    // A path in the file starts from the file; one from a variable, like any that is typed, from the working directory.
    const isPath =
      type === "path" ||
      type === "paths" ||
      (type === "model" && (edited.startsWith(".") || existsSync(join(folder, edited))));
    const isRelative = isPath && edited !== "" && !isAbsolute(edited) && !edited.includes("://");
    const isWord = edited === "off" && snakeCase(key) === "duckdb_extensions";
    return isRelative && !isWord && !startsWithValue(text, variables) ? join(folder, edited) : edited;
  };
  const kind = file.kindOf(value);
  if (kind === "nothing") return undefined;
  if (type === "dict") return file.plain(value, edit);
  const takesList = type === "list" || (type === "paths" && kind === "list");
  if (!takesList) return edit(file.text(value, key));
  if (kind === "list") return file.items(value, key).map((item) => edit(file.text(item, `each item of ${key}`)));
  const typed = file.text(value, key);
  // The list as a flag takes it. In SQL it is read first, since its quotes are not SQL's.
  if (isSql)
    return (/^\[\s*['"][^]*['"]\s*\]\s*$/.test(typed) ? option.list().settings.read(typed) : [typed]).map(edit);
  const text = edit(typed);
  return text.startsWith("[") ? text : [text];
}

/** Reads options in any spelling. Each is checked alone first, so that an error has its own line. */
async function optionsOf(
  reader: Reader,
  owner: string,
  schema: OptionSchema,
  entries: readonly Entry[],
  besides: readonly string[] = [],
): Promise<Record<string, unknown>> {
  const given: Record<string, unknown> = {};
  const spellings = [...Object.keys(schema).map(snakeCase), ...besides];
  for (const entry of entries) {
    const found = Object.entries(schema).find(([key]) =>
      [snakeCase(key), `${owner}_${snakeCase(key)}`].includes(snakeCase(entry.key)),
    );
    if (!found) {
      const known = spellings.length > 0 ? `Its keys: ${listNames(spellings)}.` : "It takes none.";
      throw reader.file.error(
        entry.keyNode,
        `${owner} has no key "${entry.key}".${suggest(entry.key, spellings)} ${known}`,
      );
    }
    const [key, own] = found;
    if (key in given) throw reader.file.error(entry.keyNode, `${snakeCase(key)} is given twice.`);
    await reader.file.at(entry.keyNode, () => {
      given[key] = valueOf(reader, entry, own.settings);
      readOptions("", { [key]: own }, { [key]: given[key] }, snakeCase);
    });
  }
  return given;
}

async function stepOf(reader: Reader, node: unknown, catalog: Catalog): Promise<JobStep> {
  const { file, variables } = reader;
  const [entry, second]: readonly (Omit<Entry, "keyNode"> | undefined)[] =
    file.kindOf(node) === "map" ? file.entries(node, "a step") : [{ key: file.text(node, "a step"), value: null }];
  if (!entry) throw file.error(node, "a step is a transform's name, with any options below it.");
  if (second)
    throw file.error(
      node,
      `a step has one name. Indent "${second.key}" further than "${entry.key}", or start a new step with "- ".`,
    );
  const { key: name, value } = entry;
  const inlineSql = (): ReturnType<typeof sql.raw> => sql.raw(substituteInSql(file.text(value, name), variables));
  if (["where", "sql"].includes(name) && file.kindOf(value) === "nothing")
    throw file.error(node, `${name} needs its SQL after a colon.`);
  if (name === "where") return verbs.where(inlineSql());
  if (name === "sql" && file.kindOf(value) !== "map") return verbs.query(name, inlineSql(), "file");

  const definition = name === "sql" ? undefined : await catalog.find(name, ["sql", "where"]);
  const entries = file.kindOf(value) === "nothing" ? [] : file.entries(value, `the options of ${name}`);
  const given = await optionsOf(
    reader,
    definition?.name ?? name,
    definition ? (definition.options ?? {}) : SQL_STEP,
    entries,
  );
  if (definition) return configure(definition, given, snakeCase);
  const step = readOptions(name, SQL_STEP, given, snakeCase);
  return verbs.query(step.name, sql.raw(step.query), step.scope);
}

/** Each item is read as a single input is. */
async function inputsOf(reader: Reader, list: Entry): Promise<string[]> {
  const inputs: string[] = [];
  for (const value of reader.file.items(list.value, "input")) {
    const { input } = await optionsOf(reader, "a pipeline file", SETTINGS, [{ ...list, value }]);
    if (typeof input !== "string" || input === "") throw reader.file.error(list.keyNode, "an item of input is empty.");
    inputs.push(input);
  }
  if (inputs.length === 0) throw reader.file.error(list.keyNode, "the list of inputs is empty.");
  return inputs;
}

function checkVersion(file: YamlFile, entry: Entry | undefined): void {
  if (!entry) throw file.error(file.root, `a pipeline file starts with "version: ${VERSION}".`);
  const version = file.text(entry.value, "version");
  if (!(Number(version) >= VERSION))
    throw file.error(entry.keyNode, `a pipeline file starts with "version: ${VERSION}".`);
  if (Number(version) !== VERSION)
    throw file.error(
      entry.keyNode,
      `this dpk-sql reads version ${VERSION} of pipeline files, not ${version}. Upgrade dpk-sql.`,
    );
}

/** Reads a pipeline file, and loads its plug-ins into the catalog. `overridden` settings need not have their variables. */
export async function readPipeline(
  path: string,
  catalog: Catalog,
  variables: Variables,
  overridden: readonly string[],
): Promise<Pipeline> {
  const file = await parseTypedFile(path, (text) => new YamlFile(path, text));
  const reader = { file, folder: dirname(path), variables };
  const entries = file.kindOf(file.root) === "nothing" ? [] : file.entries(file.root, "a pipeline file");
  const entryOf = (name: string): Entry | undefined => entries.find(({ key }) => key === name);
  checkVersion(file, entryOf("version"));
  const own = entries.filter(({ key }) => !["version", "steps", "$schema", ...overridden].includes(key));
  const inputList = own.find(({ key, value }) => key === "input" && file.kindOf(value) === "list");
  const others = own.filter((entry) => entry !== inputList);
  const [firstInput, ...otherInputs] = inputList ? await inputsOf(reader, inputList) : [];
  const settings = readOptions(
    "",
    SETTINGS,
    await optionsOf(reader, "a pipeline file", SETTINGS, others, ["version", "steps"]),
    snakeCase,
  );
  const {
    input,
    output,
    inputStore,
    outputStore,
    s3,
    resume,
    rejected,
    plugins,
    registry,
    workers,
    memory,
    extensions,
    dataSets,
    maxFiles,
  } = settings;
  await file.at(entryOf("plugins")?.keyNode, () => catalog.add({ plugins }, reader.folder));
  await file.at(entryOf("registry")?.keyNode, () => catalog.add({ registry }));

  const listed = entryOf("steps");
  const nodes = listed && file.kindOf(listed.value) !== "nothing" ? file.items(listed.value, "steps") : [];
  if (nodes.length === 0) throw file.error(listed?.keyNode, 'a pipeline needs "steps:", with at least one step.');
  const steps: JobStep[] = [];
  for (const node of nodes)
    steps.push(locatedStep(await file.at(node, () => stepOf(reader, node, catalog)), file, node));
  const used = new Set<string>();
  file.plain(file.root, (text) => {
    for (const [, name = ""] of text.matchAll(/(?<!\$)\$\{(\w+)/g)) used.add(name);
    return text;
  });
  return {
    input: firstInput ?? input,
    otherInputs,
    output,
    selection: {
      ...picked({ ...INPUT_OPTIONS, ...READ_OPTIONS }, settings),
      extensions,
      dataSets,
      maxFiles,
      store: inputStore,
    },
    options: { ...picked(OUTPUT_OPTIONS, settings), workers, memory, s3, resume, rejected, store: outputStore },
    steps,
    variables: used,
  };
}

/** What the step's preparation or SQL gets wrong is told with its line too. */
function locatedStep(step: JobStep, file: YamlFile, node: unknown): JobStep {
  const origin = file.error(node, "").message.slice(0, -": ".length);
  return { ...step, prepare: async (input) => ({ ...(await file.at(node, () => step.prepare(input))), origin }) };
}
