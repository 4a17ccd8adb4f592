import { inspect } from "node:util";
import type { Table } from "apache-arrow";
import { entriesOf } from "../authoring/plan-step.js";
import { sql, type ByName, type Sql } from "../authoring/sql.js";
import { jobStepOf, type Step } from "../authoring/step.js";
import { notebookDisplay } from "../display/notebook.js";
import { counted, summaryGrid } from "../display/summary.js";
import { escapeHtml, htmlTable, textTable } from "../display/table.js";
import { UsageError } from "../errors.js";
import type { Collected, RowBatch } from "../runtime/driver/collect-job.js";
import { explainJob } from "../runtime/driver/explain-job.js";
import { writeJob, type WriteOptions } from "../runtime/driver/write-job.js";
import type { RunOptions } from "../runtime/job/runtime.js";
import type { Selection } from "../runtime/job/selection.js";
import type { JobResult } from "../runtime/results/job-result.js";
import { withoutSecrets } from "../storage/http/address.js";
import { listNames } from "../suggest.js";
import { checkKeys, RUN_KEYS, SELECTION_KEYS, WRITE_KEYS } from "./known-keys.js";
import { borrowed, collect, withRequest, type Recipe } from "./recipe.js";
import { snapshot } from "./snapshot.js";
import * as verbs from "./verbs.js";
import type { JoinKind } from "./verbs.js";

/** A row as JavaScript values. An integer is a number where that is exact, and otherwise a bigint. */
export type Row = Record<string, unknown>;

export interface ColumnSummary {
  readonly column: string;
  readonly type: string;
  readonly rows: number;
  readonly nullPercent: number;
  readonly approximateDistinct: number;
  /** As text, of at most 100 characters. */
  readonly min: string | null;
  readonly max: string | null;
  readonly mean: number | null;
}

/**
 * Rows and what is to be done to them. It is lazy and immutable: a verb gives a new dataset, and nothing is read until
 * a method that returns a promise is called. Each such call runs the job anew.
 */
export class Dataset implements AsyncIterable<Row> {
  readonly #recipe: Recipe;

  /** @internal It takes a recipe, whose type is no part of the public API. */
  constructor(recipe: unknown) {
    this.#recipe = recipe as Recipe;
  }

  #then(...steps: Recipe["steps"]): Dataset {
    return new Dataset({ ...this.#recipe, steps: [...this.#recipe.steps, ...steps] });
  }

  pipe(...steps: readonly Step[]): Dataset {
    return this.#then(...steps.map(jobStepOf));
  }

  /** Keeps the rows for which the condition, on that row alone, is true. */
  where(condition: Sql): Dataset {
    return this.#then(verbs.where(verbs.ofOneRow("where", condition)));
  }

  select(...columns: readonly string[]): Dataset {
    return this.#then(verbs.select(columns));
  }

  drop(...columns: readonly string[]): Dataset {
    return this.#then(verbs.drop(columns));
  }

  /** Adds columns, last, in place of any of the same names. Each is computed from its own row. */
  withColumns(columns: ByName<Sql>): Dataset {
    return this.#then(
      verbs.withColumns(
        entriesOf(columns).map(([name, value]) => [name, verbs.ofOneRow("withColumns", value)] as const),
      ),
    );
  }

  /** The first rows of the whole dataset. */
  limit(rows: number): Dataset {
    return this.#then(verbs.limit(rows));
  }

  /** Keeps each row with this chance. The same seed and files give the same rows. */
  sample(fraction: number, options: { readonly seed?: number } = {}): Dataset {
    return this.#then(verbs.sample(fraction, checkKeys("sample", options, ["seed"]).seed ?? 0));
  }

  /** Keeps the first of the rows that are equal in these columns, or in all. */
  distinct(...columns: readonly string[]): Dataset {
    return this.#then(verbs.distinct(columns));
  }

  /** Joins on equal columns. Rows come in this dataset's order, and then in the other's. */
  join(other: Dataset, options: { readonly on: string | readonly string[]; readonly how?: JoinKind }): Dataset {
    const { on, how = "inner" } = checkKeys("join", options, ["on", "how"]);
    if (!(other instanceof Dataset)) throw new UsageError("join takes a dataset, as in join(read(folder), { on }).");
    return this.#then({ other: other.#recipe, stepFor: verbs.join([on].flat(), how) });
  }

  /**
   * One row for each group of the whole dataset, in the order of the keys.
   *
   * @example
   * pages.groupBy("lang").aggregate({ pages: sql`count(*)` })
   */
  groupBy(...columns: readonly string[]): { aggregate(aggregates: ByName<Sql>): Dataset } {
    return { aggregate: (aggregates) => this.#then(verbs.aggregate(columns, aggregates)) };
  }

  /** Sorts the whole dataset, by columns or by SQL such as sql`score DESC`. Equal rows keep their order. */
  orderBy(...keys: readonly (string | Sql)[]): Dataset {
    return this.#then(verbs.orderBy(keys));
  }

  /** Any query over the whole dataset, as the table `input`. */
  sql(query: Sql): Dataset {
    return this.#then(verbs.query("sql", query, "dataset"));
  }

  async count(options: RunOptions = {}): Promise<number> {
    const narrow = this.withColumns({ one: sql`true` }).select("one");
    return narrow.#collect(options, ({ files }) => Promise.resolve(files.reduce((sum, { rows = 0 }) => sum + rows, 0)));
  }

  /** The columns of the first file, with DuckDB's types. */
  async schema(options: RunOptions = {}): Promise<{ name: string; type: string }[]> {
    return this.limit(0).#collect(options, (files) => files.schema());
  }

  async describe(options: RunOptions = {}): Promise<ColumnSummary[]> {
    return (await this.#then(verbs.describe()).toArray(options)) as unknown as ColumnSummary[];
  }

  /** Prints the first rows, as an HTML table in a notebook. */
  async show(rows = 10, options: RunOptions = {}): Promise<void> {
    const header = new Set<string>();
    const found: Map<string, unknown>[] = [];
    await this.limit(rows + 1).#collect(options, async (files) => {
      for await (const batch of files.rows()) {
        for (const name of batch.names) header.add(name);
        found.push(...batch.rows.map((row) => new Map(batch.names.map((name, at) => [name, row[at]]))));
      }
    });
    const grid = {
      header: [...header],
      rows: found.slice(0, rows).map((row) => [...header].map((name) => row.get(name))),
      footer: found.length > rows ? `The first ${counted(rows, "row")}.` : counted(found.length, "row"),
    };
    const display = notebookDisplay();
    if (display) display(htmlTable(grid));
    else console.log(textTable(grid));
  }

  /** The stages, tasks and SQL. No step sees a row, but a dataset that is joined to this one is run. */
  async explain(options: RunOptions = {}): Promise<string> {
    checkKeys("explain", options, RUN_KEYS);
    return withRequest(this.#recipe, options, (request) => explainJob(request, options));
  }

  async toArrow(options: RunOptions = {}): Promise<Table> {
    return this.#collect(options, (files) => files.table());
  }

  async toArray(options: RunOptions = {}): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const row of this.rows(options)) rows.push(row);
    return rows;
  }

  /** The rows one by one, in bounded memory. The job runs to its end before the first comes. */
  async *rows(options: RunOptions = {}): AsyncGenerator<Row> {
    const batches = borrowed<RowBatch>((use) => this.#collect(options, (files) => use(files.rows())));
    for await (const { names, rows } of batches) {
      options.signal?.throwIfAborted();
      for (const row of rows) yield Object.fromEntries(names.map((name, at) => [name, row[at]]));
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Row> {
    return this.rows();
  }

  /** Runs the job into a folder. An input that fails is named in the result, and the others are written. */
  async write(output: string, options: WriteOptions = {}): Promise<JobResult> {
    checkKeys("write", options, WRITE_KEYS);
    if (typeof output !== "string" || output === "")
      throw new UsageError('write takes a folder, as in write("clean/").');
    const result = await withRequest(this.#recipe, options, (request) => writeJob(request, output, options));
    const display = notebookDisplay();
    if (!display) return result;
    const inputStore = "selection" in this.#recipe.source ? this.#recipe.source.selection.store : undefined;
    display(
      htmlTable(summaryGrid(result)) +
        result.failures.map(({ message }) => `<p>Failed: ${escapeHtml(message)}</p>`).join("") +
        (await (await import("../report/index.js")).reportFrame(output, { ...options, inputStore })),
    );
    // A cell prints its last value, and the table has said it all.
    return Object.defineProperty(result, inspect.custom, { value: () => `JobResult { ok: ${result.ok}, … }` });
  }

  [inspect.custom](): string {
    const { source, steps } = this.#recipe;
    const names = steps.map((step) => ("other" in step ? "join" : step.name));
    const inputs = "input" in source ? [source.input, ...(source.selection.otherInputs ?? [])] : ["rows in memory"];
    return `Dataset(${[listNames(inputs.map(withoutSecrets)), ...names].join(" → ")})`;
  }

  #collect<Result>(options: RunOptions, use: (files: Collected) => Promise<Result>): Promise<Result> {
    return collect(this.#recipe, checkKeys("A job", options, RUN_KEYS), use);
  }
}

/**
 * The tables in a folder, at any depth, in one file, or in the files that a pattern matches; or those of several such inputs.
 *
 * @example
 * read(["crawl/2024-*.jsonl.gz", "books/"])
 */
export function read(input: string | readonly string[], selection: Selection = {}): Dataset {
  const [first, ...otherInputs] = [input].flat();
  if (first === undefined || [first, ...otherInputs].some((own) => typeof own !== "string" || own === ""))
    throw new UsageError('read takes a folder, as in read("crawl/"), or a list of inputs.');
  const own = structuredClone(checkKeys("read", selection, SELECTION_KEYS));
  return new Dataset({ source: { input: first, selection: { ...own, otherInputs } }, steps: [] });
}

/** A dataset of plain objects. A column of whole numbers is BIGINT, and a missing key is NULL. */
export function fromRows(rows: Iterable<object>): Dataset {
  const copy = Array.from(rows, (row) => snapshot(row));
  const table = async (): Promise<Table> => (await import("../arrow-values.js")).tableOfRows(copy, "integers if whole");
  return new Dataset({ source: { table }, steps: [] });
}

export function fromArrow(table: Table): Dataset {
  if (!("schema" in table)) throw new UsageError("fromArrow takes an Arrow table. For plain objects, use fromRows.");
  return new Dataset({ source: { table: () => Promise.resolve(table) }, steps: [] });
}
