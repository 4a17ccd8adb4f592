import duckdb from "@duckdb/node-bindings";
import { defined, InputError } from "../../errors.js";
import { LABELS_KEPT, noStatistics, type StepStatistics } from "../../plan/statistics.js";
import type { Database } from "../duckdb/database.js";
import { textReader } from "../duckdb/vectors.js";
import { registerScalar } from "../functions/scalar.js";
import { firstAddress } from "../sql/address.js";
import { ROW, type Statement } from "../sql/relation.js";
import { isValueFault, sqlMessage } from "../sql/sql-errors.js";

const FILE_STRIDE = Number(firstAddress(1));
/** More would make metadata.json grow with the data. */
const MOST_COUNTERS = 10_000;

/** What is counted at one point of a query. */
export interface Meter {
  /** The step whose work comes just before. The scan has none. */
  readonly step?: string;
  /** For each member of the scan unit. */
  readonly statistics: readonly StepStatistics[];
  /** Whether a row must meet all of the rules, or any. */
  readonly mode?: "all" | "any";
  /** The helper columns that are 1 where a row meets each rule, and those that are summed under each name. */
  readonly rules?: readonly string[];
  readonly counters?: readonly { readonly name: string; readonly ref: string }[];
  /** The helper columns with what names a removed row, and with the value under which a row is counted. */
  readonly label?: string;
  readonly group?: string;
  readonly onRows?: (rows: number) => void;
  /** Queries that look for the row on which the step has failed. */
  readonly probes?: readonly Statement[];
}

type ActiveMeter = Meter & Required<Pick<Meter, "mode" | "rules" | "counters">> & { lastRow: number };

/**
 * The SQL function `dpk_tally`, which follows each step of a fused query. It says which rows to keep, and on the way
 * counts rows, times the step and checks the rows' order: so all statistics come from the one scan, and each
 * condition is evaluated once. It is volatile, so DuckDB moves no filter across it.
 */
export class Meters {
  readonly #database: Database;
  #meters: ActiveMeter[] = [];
  #lastCall = 0;
  /** The meter that the current batch of rows reaches next. */
  #next = 0;
  #disordered: Meter | undefined;

  constructor(database: Database) {
    this.#database = database;
    const { INTEGER, DOUBLE, VARCHAR, BOOLEAN } = duckdb.Type;
    registerScalar(database, {
      name: "dpk_tally",
      parameters: [INTEGER, DOUBLE, VARCHAR, VARCHAR],
      varargs: DOUBLE,
      returns: BOOLEAN,
      volatile: true,
      run: (chunk, output) => this.#count(chunk, output),
    });
  }

  /** Adds a meter to the next statement, and gives the call that feeds it. */
  add(meter: Meter): string {
    const { mode = "all", rules = [], counters = [], label = "NULL", group = "NULL" } = meter;
    const slot = this.#meters.push({ ...meter, mode, rules, counters, lastRow: -1 }) - 1;
    return `dpk_tally(${[slot, ROW, label, group, ...rules, ...counters.map(({ ref }) => ref)].join(", ")})`;
  }

  /** Forgets the meters of a statement that will never run. */
  clear(): void {
    this.#meters = [];
  }

  /** Runs a statement that holds the calls made since the last one. */
  async run(statement: Statement, execute: (sql: string) => Promise<number>): Promise<number> {
    try {
      for (const sorted of [false, true]) {
        this.#reset();
        try {
          return await execute(statement(sorted));
        } catch (error) {
          if (this.#disordered) continue;
          const { step, probes = [] } = this.#meters[this.#next] ?? {};
          if (step === undefined) throw error;
          const where = isValueFault(error) ? await this.#locate(probes, sorted) : "";
          throw new InputError(`${step} failed: ${sqlMessage(error)}${where}`);
        }
      }
      throw new InputError(`${this.#disordered?.step ?? "a step"} makes several rows of one. Do that in a query.`);
    } finally {
      this.clear();
    }
  }

  /** A sentence that names the row at fault. There is none if DuckDB cannot try the step's SQL, as with a subquery. */
  async #locate(probes: readonly Statement[], sorted: boolean): Promise<string> {
    for (const probe of probes) {
      this.#reset();
      const [found] = await this.#database.rows<{ row: number }>(probe(sorted)).catch(() => []);
      if (found) return ` That is in row ${found.row} of the file, counted from 0.`;
    }
    return "";
  }

  #reset(): void {
    [this.#lastCall, this.#next, this.#disordered] = [performance.now(), 0, undefined];
    for (const meter of this.#meters) {
      const zeros = (): number[] => new Array<number>(meter.rules.length).fill(0);
      for (const statistics of meter.statistics) {
        const { columnsIn, columnsOut } = statistics;
        const counters = meter.counters.map(({ name }): [string, number] => [name, 0]);
        Object.assign(statistics, noStatistics(), {
          columnsIn,
          columnsOut,
          matched: zeros(),
          removed: zeros(),
          counters,
        });
      }
      meter.lastRow = -1;
    }
  }

  #count(chunk: duckdb.DataChunk, output: duckdb.Vector): void {
    const size = duckdb.data_chunk_get_size(chunk);
    const vector = (at: number): duckdb.Vector => duckdb.data_chunk_get_vector(chunk, at);
    const doubles = (at: number): Float64Array => {
      const bytes = duckdb.vector_get_data(vector(at), size * 8);
      return new Float64Array(bytes.buffer, bytes.byteOffset, size);
    };
    const slotBytes = duckdb.vector_get_data(vector(0), 4);
    const slot = new DataView(slotBytes.buffer, slotBytes.byteOffset).getInt32(0, true);
    const meter = this.#meters[slot];
    if (!meter) throw new Error("dpk_tally is for the engine's own use.");

    const rows = doubles(1);
    for (const row of rows) {
      if (row <= meter.lastRow) {
        this.#disordered = meter;
        throw new Error("Rows are out of order.");
      }
      meter.lastRow = row;
    }
    const numbers = Array.from({ length: meter.rules.length + meter.counters.length }, (_, at) => doubles(4 + at));
    const keep = new Uint8Array(size).fill(meter.mode === "all" ? 1 : 0);
    let labelAt: ((row: number) => string | null) | undefined;
    const groupAt = meter.group ? textReader(vector(3), size) : undefined;
    const now = performance.now();
    for (let from = 0, to = 0; from < size && meter.statistics.length > 0; from = to) {
      const member = Math.floor((rows[from] ?? 0) / FILE_STRIDE);
      while (to < size && (rows[to] ?? 0) < (member + 1) * FILE_STRIDE) to++;
      const statistics = defined(meter.statistics[member]);
      const own = numbers.map((values) => values.subarray(from, to));
      judge(statistics, meter.mode, own.slice(0, meter.rules.length), keep.subarray(from, to));
      for (const [at, counter] of statistics.counters.entries())
        counter[1] += own[meter.rules.length + at]?.reduce((sum, value) => sum + value, 0) ?? 0;
      if (groupAt) countGroups(statistics, groupAt, from, to);
      for (let row = from; row < to; row++) {
        if (keep[row]) statistics.rowsOut++;
        else if (statistics.labels.length < LABELS_KEPT) {
          const label = (labelAt ??= textReader(vector(2), size))(row);
          if (label !== null) statistics.labels.push(label.slice(0, 500));
        }
      }
      statistics.rowsIn += to - from;
      statistics.seconds += ((now - this.#lastCall) / 1000) * ((to - from) / size);
    }
    duckdb.copy_data_to_vector(output, 0, keep.buffer, 0, size);
    [this.#lastCall, this.#next] = [now, keep.includes(1) ? slot + 1 : 0];
    meter.onRows?.(size);
  }
}

function countGroups(
  { counters }: StepStatistics,
  groupAt: (row: number) => string | null,
  from: number,
  to: number,
): void {
  const byName = new Map(counters.map((counter) => [counter[0], counter]));
  for (let row = from; row < to; row++) {
    const name = groupAt(row);
    if (name === null) continue;
    const counter = byName.get(name) ?? [name, 0];
    if (!byName.has(name) && counters.push(counter) > MOST_COUNTERS)
      throw new Error(`countBy has over ${MOST_COUNTERS} values. Count so many with a query.`);
    byName.set(name, counter);
    counter[1]++;
  }
}

/** Sets `keep` to 1 for each row that stays. A removed row statistics for the first rule that it fails. */
function judge(
  statistics: StepStatistics,
  mode: Meter["mode"],
  rules: readonly Float64Array[],
  keep: Uint8Array,
): void {
  for (const [rule, passes] of rules.entries()) {
    let [matched, removed] = [0, 0];
    for (let row = 0; row < keep.length; row++) {
      if (passes[row]) {
        matched++;
        if (mode === "any") keep[row] = 1;
      } else if (mode === "all" && keep[row]) {
        keep[row] = 0;
        removed++;
      }
    }
    statistics.matched[rule] = (statistics.matched[rule] ?? 0) + matched;
    statistics.removed[rule] = (statistics.removed[rule] ?? 0) + removed;
  }
  if (mode === "any")
    statistics.removed[0] = (statistics.removed[0] ?? 0) + keep.reduce((sum, flag) => sum + 1 - flag, 0);
}
