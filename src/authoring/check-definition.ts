import { UsageError } from "../errors.js";
import { suggest } from "../suggest.js";
import type { AnyDefinition } from "./definition.js";

const COMMON = [
  "name",
  "summary",
  "prefix",
  "module",
  "options",
  "validate",
  "resources",
  "launch",
  "before",
  "after",
  "requires",
  "macros",
  "functions",
];
/** A definition holds the parts of one kind. */
const KINDS = [
  [
    "global",
    "columns",
    "counters",
    "countBy",
    "keep",
    "keepMode",
    "label",
    "rejected",
    "drop",
    "select",
    "observe",
    "folders",
    "encode",
  ],
  ["query", "scope", "csv"],
  ["regroup"],
  ["shuffle"],
  ["arrow"],
  ["binary"],
  ["folder"],
  ["ingest"],
];
const INNER = {
  arrow: ["reads", "types", "batch", "setup", "addColumns", "addsFirst", "end", "transform", "flush", "close"],
  binary: ["extensions", "setup", "transform", "flush", "close"],
  folder: ["extensions", "setup", "transform", "close"],
  ingest: ["extensions", "archives", "members", "schema", "output", "convert"],
};
const NOT_FUNCTIONS = [
  "name",
  "summary",
  "module",
  "options",
  "scope",
  "arrow",
  "binary",
  "folder",
  "batch",
  "addsFirst",
  "extensions",
  "prefix",
  "ingest",
  "archives",
  "observe",
];

function checkParts(owner: string, parts: object, known: readonly string[]): void {
  for (const [part, value] of Object.entries(parts)) {
    if (!known.includes(part)) throw new UsageError(`${owner} can have no part "${part}".${suggest(part, known)}`);
    if (value !== undefined && typeof value !== "function" && !NOT_FUNCTIONS.includes(part)) {
      throw new UsageError(`\`${part}\` of ${owner} must be a function, as in ${part}: (options) => …`);
    }
  }
}

/** Says what the compiler would, since a plug-in is loaded without it. */
export function checkDefinition(definition: AnyDefinition): void {
  const { name, arrow, scope = "file" } = definition;
  if (typeof name !== "string" || !/^[a-z][a-z\d_]*$/.test(name)) {
    throw new UsageError(`A transform's name is lower-case letters, digits and underscores, unlike "${name}".`);
  }
  checkParts(name, definition, [...COMMON, ...KINDS.flat()]);
  const parts = Object.entries(definition).flatMap(([part, value]) =>
    value === undefined || (part === "keep" && arrow?.addColumns) ? [] : part,
  );
  const [first, second] = KINDS.flatMap((kind) => parts.find((part) => kind.includes(part)) ?? []);
  if (second)
    throw new UsageError(`${name} has both \`${first ?? ""}\` and \`${second}\`. Make two transforms, and chain them.`);
  if (!["file", "dataset"].includes(scope)) throw new UsageError(`The scope of ${name} must be "file" or "dataset".`);
  if (definition.csv && scope !== "dataset") throw new UsageError(`${name}: \`csv\` needs the scope "dataset".`);
  for (const [key, value] of Object.entries<unknown>(definition.options ?? {})) {
    if (typeof value === "object" && value !== null && "settings" in value) continue;
    throw new UsageError(`The option ${key} of ${name} must be made with \`option\`, as in option.integer(10).`);
  }

  for (const kind of ["arrow", "binary", "folder"] as const) {
    const inner: object | undefined = definition[kind];
    if (!inner) continue;
    checkParts(`${name}'s ${kind}`, inner, INNER[kind]);
    if (["transform", "addColumns"].filter((part) => Reflect.get(inner, part) !== undefined).length !== 1) {
      throw new UsageError(
        `${name}'s ${kind} needs ${kind === "arrow" ? "either `addColumns` or " : ""}\`transform\`.`,
      );
    }
  }
  if (definition.observe) checkParts(`${name}'s observe`, definition.observe, ["values", "run"]);
  if (definition.folders && definition.encode) throw new UsageError(`${name} has both \`folders\` and \`encode\`.`);
  const ingest: Partial<AnyDefinition["ingest"]> = definition.ingest;
  if (ingest) checkParts(`${name}'s ingest`, ingest, INNER.ingest);
  if (ingest && !(ingest.schema && ingest.convert))
    throw new UsageError(`${name}'s ingest needs \`schema\` and \`convert\`.`);
  if (arrow?.addColumns && arrow.flush)
    throw new UsageError(`${name}: \`flush\` goes with \`transform\`, not with \`addColumns\`.`);
  const { batch = "file" } = arrow ?? {};
  if (batch !== "file" && !(Number.isInteger(batch) && batch > 0))
    throw new UsageError(`${name}: \`batch\` is a number of rows, or "file".`);
}
