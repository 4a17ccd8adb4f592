// What the engine may assume of a step. Strategies go by these traits and never by the SQL itself. They err on the
// side of the plain path: SQL that might see other rows is taken to see its whole file.
import { macroNameOf, sqlTokens, statementsIn } from "../sql-text.js";
import { render, type Fragment, type Hole } from "./fragment.js";
import { keyFragments, rowFragments, rowStepOf, type Step } from "./step.js";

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
  /** Every word in them that may name a column, in lower case. */
  readonly words: readonly string[];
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
/** COLUMNS(…), or the name input_table where it stands for the row and not for the table. */
const WHOLE_ROW = /\bcolumns\s*\(|(?<!\b(from|join)\s+"?)\binput_table\b(?!"?\s*\.\s*[\w"])/i;

const textOf = (fragments: readonly Fragment[]): string => fragments.map((own) => render(own, () => "?")).join("\n");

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

function traitsOf(fragments: readonly Fragment[], macros: readonly string[]): Traits {
  const holes = fragments.flat().filter((token) => typeof token !== "string");
  const named = (kind: string): string[] =>
    holes.flatMap((hole) => (hole.hole === kind && "name" in hole ? hole.name.toLowerCase() : []));
  const uses = [...new Set(holes.map(({ hole }) => hole))];
  const text = withMacros(textOf(fragments), macros);
  const words = [...new Set([...wordsIn(text), ...named("column")])];
  // Strings count here, since query_table('input') names its table in one.
  const readsInput = /\binput(_table)?\b/i.test(text) && /\b(from|table)\b/i.test(text);
  // DuckDB nests comments and our tokens do not, so a window could hide behind a nested one.
  const hasWindow = words.includes("over") || /\/\*[^]*\/\*[^]*\bover\b/i.test(text);
  const reasons = [
    readsInput && "has a subquery on the file",
    hasWindow && "has a window function",
    uses.includes("rowInFile") && "numbers the rows of each file",
  ];
  return {
    needsFile: reasons.find((reason) => reason !== false),
    readsInput,
    readsWholeRow: WHOLE_ROW.test(textOf(fragments)),
    isCostly: COSTLY.some((word) => words.includes(word)),
    uses,
    verdicts: [...new Set(named("verdict"))],
    words,
  };
}

function stepTraitsOf(step: Step, macros: readonly string[]): StepTraits {
  const rows = rowStepOf(step);
  const own = traitsOf(step.kind === "query" ? [step.query] : rows ? rowFragments(rows) : [], macros);
  const replacesRows = step.kind === "arrow" ? !step.keepsRows : step.kind !== "rows";
  const isPerFile = step.kind === "arrow" ? step.batch === "file" || step.seesEnd : rows?.observed !== undefined;
  return {
    ...own,
    needsFile: replacesRows || isPerFile ? "takes each file as a whole" : own.needsFile,
    addsColumns: step.kind !== "rows" || step.columns.length > 0,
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
