// What the engine may assume of a step. Strategies go by these traits and never by the SQL itself. They err on the
// side of the plain path: SQL that might see other rows is taken to see its whole file.
import { macroNameOf, sqlTokens, statementsIn } from "../sql-text.js";
import { render, type Fragment, type Hole } from "./fragment.js";
import { keyFragments, rowFragments, rowStepOf, type Step } from "./step.js";
import { rootsOf } from "./text-column.js";

/** Of some SQL expressions. */
export interface Traits {
  /** Why they need all the rows of one file together, if they do. Otherwise each row's values depend on that row alone. */
  readonly needsFile?: string;
  /** They have a subquery on the table `input`. */
  readonly readsInput: boolean;
  /** They use the row as a whole, as COLUMNS(*) does. */
  readonly readsWholeRow: boolean;
  /** They have a subquery or a volatile function, so evaluating them on further rows is not harmless. */
  readonly isCostly: boolean;
  /** The kinds of placeholder in them, such as `fileName` or `rowNumber`. */
  readonly uses: readonly Hole["hole"][];
  /** The verdict columns that they read, in lower case. */
  readonly verdicts: readonly string[];
  /** Every word in them that may name a column, in lower case: also the text's other name, and each path's roots. */
  readonly words: readonly string[];
  /** The names of their columns that have a dot, and so may be paths into nested columns. */
  readonly paths: readonly string[];
}

/** Of a step, and of the SQL that it evaluates on its rows. */
export interface StepTraits extends Traits {
  readonly addsColumns: boolean;
  readonly dropsColumns: boolean;
  readonly dropsRows: boolean;
  /** Its result is a new table, whose rows do not correspond to those of the scanned file. */
  readonly replacesRows: boolean;
  /** One row that it takes may become several. */
  readonly repeatsRows: boolean;
  /** The worker hands each file's rows to its JavaScript. */
  readonly callsJavaScript: boolean;
  readonly conditions: readonly Traits[];
  /** Of the key and values of its exchange, which the stage before it evaluates. */
  readonly keys?: Traits;
}

const COSTLY = [
  "select",
  "from",
  "unnest",
  "random",
  "uuid",
  "uuidv4",
  "uuidv7",
  "gen_random_uuid",
  "error",
  "nextval",
];
const REPEATING = ["unnest", "generate_subscripts", "join", "union", "unpivot", "range", "generate_series", "values"];
const CLAUSES = ["where", "qualify", "order", "limit", "offset", "using", "window"];
/** With these a query may look at columns that it does not name. */
const ALL_COLUMNS = [
  "all",
  "distinct",
  "columns",
  "group",
  "natural",
  "pivot",
  "unpivot",
  "summarize",
  "describe",
  "show",
  "union",
  "intersect",
  "except",
];
/** COLUMNS(…), or the name input_table where it stands for the row and not for the table. */
const WHOLE_ROW = /\bcolumns\s*\(|(?<!\b(from|join)\s+"?)\binput_table\b(?!"?\s*\.\s*[\w"])/i;

const textOf = (fragments: readonly Fragment[]): string => fragments.map((own) => render(own, () => "?")).join("\n");

const isPath = (name: string): boolean => name.includes(".");

/** The keywords and names in some SQL, in lower case. */
function wordsIn(text: string): string[] {
  return sqlTokens(text.toLowerCase()).flatMap(({ kind, text: token }) => {
    if (kind === "name") return token.slice(1, -1).replaceAll('""', '"');
    return kind === "code" ? (token.match(/[\w$\u0080-\uffff]+/g) ?? []) : [];
  });
}

/** The text, followed by the definitions of the macros that it calls at any depth. */
function withMacros(text: string, macros: readonly string[]): string {
  const words = new Set(wordsIn(text));
  const called = macros.filter((statement) => words.has(macroNameOf(statement)?.replace(/.*\./, "") ?? ""));
  const others = macros.filter((statement) => !called.includes(statement));
  return called.length === 0 ? text : withMacros([text, ...called].join("\n"), others);
}

/** `others` are the columns that a step names outside its SQL. */
function traitsOf(fragments: readonly Fragment[], macros: readonly string[], others: readonly string[] = []): Traits {
  const holes = fragments.flat().filter((token) => typeof token !== "string");
  const named = (kind: string): string[] =>
    holes.flatMap((hole) => (hole.hole === kind && "name" in hole ? hole.name.toLowerCase() : []));
  const uses = [...new Set(holes.map(({ hole }) => hole))];
  const text = withMacros(textOf(fragments), macros);
  const inSql = holes.flatMap((hole) => (hole.hole === "column" ? [hole.name, hole.orElse ?? hole.name] : []));
  const columns = [...new Set([...inSql, ...others])];
  const roots = columns.flatMap((name) => [name, ...rootsOf(name)]).map((name) => name.toLowerCase());
  const own = wordsIn(text);
  const words = [...new Set([...own, ...roots])];
  // Strings count here, since query_table('input') names its table in one.
  const readsInput = /\binput(_table)?\b/i.test(text) && /\b(from|table)\b/i.test(text);
  // DuckDB nests comments and our tokens do not, so a window could hide behind a nested one.
  const hasWindow = own.includes("over") || /\/\*[^]*\/\*[^]*\bover\b/i.test(text);
  const reasons = [
    readsInput && "has a subquery on the file",
    hasWindow && "has a window function",
    uses.includes("rowInFile") && "numbers the rows of each file",
  ];
  return {
    needsFile: reasons.find((reason) => reason !== false),
    readsInput,
    readsWholeRow: WHOLE_ROW.test(textOf(fragments)),
    isCostly: COSTLY.some((word) => own.includes(word)),
    uses,
    verdicts: [...new Set(named("verdict"))],
    words,
    paths: columns.filter(isPath),
  };
}

/** The columns whose values a step reads or rewrites, though the SQL that judges its rows may not name them. */
function otherColumnsOf(step: Step): string[] {
  const { drop = [], select = [], observed = [], partitioning } = rowStepOf(step) ?? {};
  const fragments = [...observed.map(({ value }) => value), ...(step.kind === "gather" ? [step.query] : [])];
  const inSql = fragments
    .flat()
    .flatMap((part) => (typeof part !== "string" && part.hole === "column" ? part.name : []));
  // The keys of an exchange have traits of their own, and the step itself may not need the text again.
  const rewrites = step.kind !== "rows" || [...drop, ...select, ...step.requires].includes(step.text?.name ?? "");
  const text = step.text && rewrites ? [step.text.name, step.text.orElse ?? step.text.name] : [];
  const inPlace = rowStepOf(step)?.columns.flatMap(({ name, inPlace: is }) => (is ? name : [])) ?? [];
  return [
    ...inSql,
    ...wordsIn(textOf(observed.map(({ value }) => value))),
    ...text,
    ...(partitioning?.columns ?? []),
    ...[...step.requires, ...drop, ...select, ...inPlace].filter(isPath),
  ];
}

function stepTraitsOf(step: Step, macros: readonly string[]): StepTraits {
  const rows = rowStepOf(step);
  const own = traitsOf(
    step.kind === "query" ? [step.query] : rows ? rowFragments(rows) : [],
    macros,
    otherColumnsOf(step),
  );
  const replacesRows = step.kind === "arrow" ? !step.keepsRows : step.kind !== "rows";
  const isPerFile = step.kind === "arrow" ? step.batch === "file" || step.seesEnd : rows?.observed !== undefined;
  return {
    ...own,
    needsFile: replacesRows || isPerFile ? "takes each file as a whole" : own.needsFile,
    addsColumns: step.kind !== "rows" || step.columns.length > 0 || [...step.drop, ...(step.select ?? [])].some(isPath),
    dropsColumns: rows === undefined || rows.drop.length > 0 || rows.select !== undefined,
    dropsRows: replacesRows || rows?.keep !== undefined,
    replacesRows,
    repeatsRows: step.kind === "query" ? REPEATING.some((word) => own.words.includes(word)) : replacesRows,
    callsJavaScript: step.kind === "arrow" || rows?.observed !== undefined,
    conditions: (rows?.keep?.rules ?? []).map(({ value }) => traitsOf([value], macros)),
    keys: rows?.exchange && traitsOf(keyFragments(rows.exchange), macros),
  };
}

/** Any step may call another's macros, so the traits of one depend on all. */
export function traitsOfSteps(steps: readonly Step[]): StepTraits[] {
  const macros = steps.flatMap((step) => step.macros.flatMap(statementsIn));
  return steps.map((step) => stepTraitsOf(step, macros));
}

/** Whether an expression looks at other rows beyond doubt, so that a verb may refuse it. */
export function surelyReadsOtherRows(fragment: Fragment): boolean {
  const tokens = sqlTokens(textOf([fragment]));
  const code = tokens.map(({ kind, text }) => (kind === "code" || /^"input"$/i.test(text) ? text : " ")).join("");
  return /\)\s*OVER\s*\(|(?<!\bDISTINCT\s+)\b(FROM|JOIN|TABLE)\s+"?input(_table)?\b/i.test(code);
}

/** Whether a query treats a further column of `input` as a passenger: it may come out, and changes nothing else. */
export function ignoresFurtherColumns(query: Fragment): boolean {
  const words = wordsIn(textOf([query]));
  const times = (word: string): number => words.filter((own) => own === word).length;
  // An alias after the table could stand for its whole row.
  const next = words[words.indexOf("input") + 1] ?? "where";
  const isPlain = times("from") === 1 && times("input") === 1 && times("select") <= 1 && CLAUSES.includes(next);
  return isPlain && !ALL_COLUMNS.some((word) => words.includes(word));
}

/** The words of a query that may name columns, unless it also takes some by their positions or all at once. */
export function namesInQuery(query: Fragment): readonly string[] | undefined {
  const { words, readsWholeRow } = traitsOf([query], []);
  return readsWholeRow || words.some((word) => word === "all" || /^\d+$/.test(word)) ? undefined : words;
}
