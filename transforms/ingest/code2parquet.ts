import { isUtf8 } from "node:buffer";
import { basename } from "node:path/posix";
import { defineTransform, option } from "../../src/authoring/index.js";
import { codePoints, isMacosLitter, now, sha256, uuidOf } from "./columns.js";

/** As pairs of an extension and its language, of which the last counts. */
function languagesIn(text: string, path: string): [string, string][] {
  const refuse = (cause: string): never => {
    throw new Error(`${path} ${cause}. Write it like {"Python": [".py"], "C": [".c", ".h"]}.`);
  };
  let table: unknown;
  try {
    table = JSON.parse(text);
  } catch (error) {
    refuse(`is not JSON (${error instanceof Error ? error.message : ""})`);
  }
  if (typeof table !== "object" || table === null || Array.isArray(table)) return refuse("is no JSON object");
  return Object.entries(table).flatMap(([language, extensions]: [string, unknown]) =>
    Array.isArray(extensions) && extensions.every((extension) => typeof extension === "string")
      ? extensions.map((extension): [string, string] => [extension, language])
      : refuse(`has no list of extensions for "${language}"`),
  );
}

/** Leading dots start no extension. */
const extensionOf = (path: string): string => /\.[^.]*$/.exec(basename(path).replace(/^\.+/, ""))?.[0] ?? "";

export const code2parquet = defineTransform({
  name: "code2parquet",
  summary: "Turn zip archives of source code into tables, with a row for each text file.",
  module: import.meta.url,
  options: {
    supportedLangsFile: option.path().optional().describe("A JSON object that gives each language's extensions."),
    detectProgrammingLang: option.boolean(true).describe("Add the column programming_language. It needs that file."),
    domain: option.string().optional().describe("The value of a column of this name."),
    snapshot: option.string().optional().describe("The value of a column of this name."),
  },
  validate: ({ supportedLangsFile, detectProgrammingLang }) =>
    detectProgrammingLang && supportedLangsFile === undefined
      ? "`supportedLangsFile` is required, unless `detectProgrammingLang` is false."
      : undefined,
  resources: ({
    supportedLangsFile: path,
    detectProgrammingLang,
  }): Record<string, { path: string; as: "lines"; scope: "job" }> =>
    path !== undefined && detectProgrammingLang ? { languages: { path, as: "lines", scope: "job" } } : {},
  before({ supportedLangsFile = "" }, { resources }): Record<string, string> {
    const { languages } = resources;
    return languages ? Object.fromEntries(languagesIn(languages.join("\n"), supportedLangsFile)) : {};
  },
  ingest: {
    extensions: [".zip"],
    archives: ["zip"],
    members: ({ name }) => !isMacosLitter(name),
    schema: ({ domain, snapshot, detectProgrammingLang }) => ({
      title: "VARCHAR",
      document: "VARCHAR",
      contents: "VARCHAR",
      document_id: "VARCHAR",
      ext: "VARCHAR",
      hash: "VARCHAR",
      size: "BIGINT",
      date_acquired: "VARCHAR",
      repo_name: "VARCHAR",
      ...(domain !== undefined && { domain: "VARCHAR" }),
      ...(snapshot !== undefined && { snapshot: "VARCHAR" }),
      ...(detectProgrammingLang && { programming_language: "VARCHAR" }),
    }),
    convert({ file, member, bytes }, { options, shared: languages, count, notice }) {
      if (!member || bytes.length === 0 || !isUtf8(bytes)) {
        if (member) count(bytes.length === 0 ? "skipped empty files" : "skipped files not in UTF-8");
        else notice("it is no zip archive, and is passed over.");
        return undefined;
      }
      const [contents, ext, hash] = [bytes.toString(), extensionOf(member.name), sha256(bytes)];
      const language = Object.hasOwn(languages, ext) ? languages[ext] : "unknown";
      return {
        title: member.name,
        document: basename(file),
        contents,
        document_id: uuidOf(file, member.name, hash),
        ext,
        hash,
        size: codePoints(contents),
        date_acquired: now(),
        repo_name: basename(file).slice(0, -".zip".length),
        domain: options.domain,
        snapshot: options.snapshot,
        programming_language: options.detectProgrammingLang ? language : undefined,
      };
    },
  },
  after: (_, { rowsOut, counters }) => ({
    "number of rows": rowsOut,
    "skipped empty files": 0,
    "skipped files not in UTF-8": 0,
    ...counters,
  }),
});
