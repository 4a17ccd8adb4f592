import { causeOf, codeOf, InputError, lackOfRoom, messageOf, rethrowBug } from "../../errors.js";
import type { Column } from "../../plan/partition.js";
import type { Step } from "../../plan/step.js";
import { HELPER, missingColumn } from "./relation.js";

const UNKNOWN_COLUMN = /(?:Referenced column|does not have a column named) "(.*?)"(?: not found|$)/m;
const UNSUPPORTED = /Unsupported compression codec "\w+"|\w+ encoding is only supported for [\w ]+/;
const DAMAGE =
  /TProtocolException|don't know what type|decompress|corrupt|Invalid string encoding|Failed to read file|Parquet file/i;

/** DuckDB's message on one line, without its excerpt of our SQL, which the user never wrote. */
export function sqlMessage(error: unknown): string {
  rethrowBug(error);
  const message = messageOf(error)
    .replace(/\n+LINE \d+:[^]*$/, "")
    .replace(/\n+\s*(Candidate (bindings|functions|macros)|Possible solutions|Stack Trace):[^]*$/, "")
    .replace(/^Invalid Input Error: /, "")
    .replace(/\s*\n\s*/g, " ")
    .trim();
  const sentence = (message.length > 600 ? `${message.slice(0, 600)}…` : message).replace(/(?<![.?!])$/, ".");
  return message.startsWith("Out of Memory") ? `${sentence} Raise --memory, or lower --workers.` : sentence;
}

/** Whether a query is sound, and failed on a value or for want of memory. That is no wrong call. */
export function isValueFault(error: unknown): boolean {
  return /^(Conversion|Invalid Input|Out of \w+) Error/.test(messageOf(error));
}

/** Says why a step's SQL failed on a file that has these columns. */
export function stepError(
  { name, origin }: Pick<Step, "name" | "origin">,
  error: unknown,
  columns: readonly Column[],
): InputError {
  rethrowBug(error);
  const { message } = explained(name, error, columns);
  return new InputError(origin === undefined ? message : `${message} (${origin})`);
}

function explained(step: string, error: unknown, columns: readonly Column[]): InputError {
  if (error instanceof InputError) return error;
  if (messageOf(error).includes("GROUP BY clause") && messageOf(error).includes(HELPER)) {
    return new InputError(
      `${step} works on one row at a time. Put an aggregate in a subquery, as in (SELECT avg(x) FROM input).`,
    );
  }
  const unknown = UNKNOWN_COLUMN.exec(messageOf(error))?.[1];
  if (unknown === undefined) return new InputError(`${step} failed: ${sqlMessage(error)}`);
  const twins = columns
    .filter(({ name }) => name.toLowerCase() === unknown.toLowerCase())
    .map(({ name }) => `"${name}"`);
  if (twins.length < 2) {
    const { message } = missingColumn(unknown, columns);
    return new InputError(
      message.includes("Did you mean") ? message : `${message} In SQL, a text goes in single quotes.`,
    );
  }
  return new InputError(`it has the columns ${twins.join(" and ")}, which SQL cannot tell apart. Drop or rename one.`);
}

/** The clause that reports a failed input. An error for which no input is to blame is thrown on. */
export function failureOf(error: unknown): string {
  if (lackOfRoom(error)) throw error;
  if (error instanceof InputError) return error.message;
  if (codeOf(error) !== undefined) return `it cannot be read or written: ${causeOf(error)}.`;
  const message = sqlMessage(error);
  const [unsupported] = UNSUPPORTED.exec(message) ?? [];
  if (unsupported)
    return `it is stored in a way that DuckDB cannot decode. Write it again with pyarrow's defaults. ${unsupported}.`;
  return DAMAGE.test(message) ? `it holds damaged data. Copy or write it again. ${message}` : message;
}

/** Blames a step for an error in handling what its code gave. */
export function stepFailure({ name }: Pick<Step, "name">, error: unknown): InputError {
  rethrowBug(error);
  return error instanceof InputError ? error : new InputError(`${name} failed: ${messageOf(error)}`);
}
