// In a job from JSON Lines to JSON Lines, a helper column carries each row's line. Steps never see or change it. What
// they have done is written into it whenever the rows go into a file, so the lines of a work file are up to date.
import { defined } from "../../errors.js";
import type { Edit, LineEdits } from "../../formats/jsonl/edit-line.js";
import { jsonOf } from "../../formats/jsonl/json-of.js";
import type { Column } from "../../plan/partition.js";
import { quoteText } from "../../sql-text.js";
import { LINE } from "../../survey.js";
import { isLine, type Item } from "./relation.js";

/** Marks the columns of a file whose lines hold all its values, if it has lines. */
export function withLineMarks<Own extends Column>(columns: readonly Own[], unparsed: readonly string[] = []): Own[] {
  const keys = columns.flatMap(({ name }) => (name === LINE ? [] : name));
  if (keys.length === columns.length) return [...columns];
  return columns.map((column) =>
    column.name === LINE ? { ...column, line: { keys, unparsed } } : { ...column, key: column.name },
  );
}

/** Whether the line is out of date. */
export function needsEdits(columns: readonly Column[]): boolean {
  const { line } = columns.find(isLine) ?? {};
  const others = columns.filter((column) => !isLine(column));
  return (
    line !== undefined &&
    (line.isSelected === true || others.length !== line.keys.length || others.some(({ key, name }) => key !== name))
  );
}

/** SQL for a row's line as it is now. `types` are DuckDB's, of the items. */
export function currentLine(items: readonly Item[], types: readonly string[]): string {
  const { column, value: ref } = defined(items.find((item) => isLine(item.column)));
  const { keys, isSelected = false } = defined(column.line);
  if (!needsEdits(items.map((item) => item.column))) return ref;
  const [edits, values] = [[], []] as [Edit[], string[]];
  for (const [at, { column: own, value }] of items.entries()) {
    if (isLine(own) || (own.key === own.name && !isSelected)) continue;
    const type = defined(types[at]);
    edits.push({ name: own.name, from: own.key, hasTimes: type.includes("TIMESTAMP") });
    // A zoned time would otherwise be spelt as this machine's clock shows it.
    const inUtc = type === "TIMESTAMP WITH TIME ZONE" ? `(timezone('UTC', ${value})::VARCHAR || '+00')` : value;
    if (own.key === undefined) values.push(jsonOf(inUtc, type));
  }
  const dropped = keys.filter((key) => !items.some((item) => item.column.name === key));
  const plan: LineEdits = { edits, read: keys, dropped, isComplete: isSelected };
  return `dpk_edit_line(${[ref, quoteText(JSON.stringify(plan)), ...values].join(", ")})`;
}

/**
 * The columns that a query has made of `input`. If the line has come through, any other column may have changed, and
 * `currentLine` compares each with it.
 */
export function withLineOf<Own extends Column>(input: readonly Column[], output: readonly Own[]): Own[] {
  const { line } = input.find(isLine) ?? {};
  return output.map((column) => (line && column.name === LINE ? { ...column, line } : column));
}

export function lostLinesNotice(step: string): string {
  return (
    `${step} makes new rows, so its JSON Lines are written from typed values: a time is spelt in UTC without a zone, an ` +
    "integer among fractions gains .0, and an absent key becomes null. To keep a key's strings as they are, name it in --text-columns."
  );
}
