import duckdb from "@duckdb/node-bindings";
import { InputError } from "../../errors.js";
import { LABELS_KEPT, noStatistics, type StepStatistics } from "../../plan/statistics.js";
import type { Database } from "../duckdb/database.js";
import { textReader } from "../duckdb/vectors.js";
import { registerScalar } from "../functions/scalar.js";
import { firstAddress } from "../sql/address.js";
import type { Statement } from "../sql/relation.js";
import { sqlMessage } from "../sql/sql-errors.js";

const FILE_STRIDE = Number(firstAddress(1));
/** More would make metadata.json grow with the data. */
const MOST_COUNTERS = 10_000;

/** What is counted at one point of a query. */
export interface Meter {
  /** The step whose work comes just before. The scan has none. */
  readonly step?: string;
  /** For each file of the query. Where there are several, a row's number is an address among them. */
  readonly counts: readonly StepStatistics[];
  readonly mode: "all" | "any";
  readonly rules: number;
  readonly counters: readonly string[];
  readonly onRows?: (rows: number) => void;
}

/** SQL for what names a removed row, and for the value under which a row is counted. */
interface Texts {
  readonly label?: string;
  readonly group?: string;
}

/**
 * The SQL function `dpk_tally`, which follows each step of a fused query. It says which rows to keep, and on the way
 * counts rows, times the step and checks the rows' order: so all statistics come from the one scan, and each
 * condition is evaluated once. It is volatile, so DuckDB moves no filter across it.
 */
export class Meters {
  #meters: (Meter & { lastRow: number; readonly hasGroups: boolean })[] = [];
  #lastCall = 0;
  /** The meter that the current batch of rows reaches next. */
  #next = 0;
  #disordered: Meter | undefined;

  constructor(database: Database) {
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

  /** The call that feeds a meter, in the next statement. `numbers` are its rules, as 0 or 1, then its counters. */
  call(meter: Meter, row: string, numbers: readonly string[] = [], { label, group }: Texts = {}): string {
    const slot = this.#meters.push({ ...meter, lastRow: -1, hasGroups: group !== undefined }) - 1;
    return `dpk_tally(${[slot, row, label ?? "NULL", group ?? "NULL", ...numbers].join(", ")})`;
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
          const step = this.#meters[this.#next]?.step;
          throw step === undefined ? error : new InputError(`${step} failed: ${sqlMessage(error)}`);
        }
      }
      throw new InputError(`${this.#disordered?.step ?? "a step"} makes several rows of one. Do that in a query.`);
    } finally {
      this.clear();
    }
  }

  #reset(): void {
    [this.#lastCall, this.#next, this.#disordered] = [performance.now(), 0, undefined];
    for (const meter of this.#meters) {
      const zeros = (): number[] => new Array<number>(meter.rules).fill(0);
      for (const counts of meter.counts) {
        const { columnsIn, columnsOut } = counts;
        const counters = meter.counters.map((name): [string, number] => [name, 0]);
        Object.assign(counts, noStatistics(), { columnsIn, columnsOut, matched: zeros(), removed: zeros(), counters });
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
    const numbers = Array.from({ length: meter.rules + meter.counters.length }, (_, at) => doubles(4 + at));
    const keep = new Uint8Array(size).fill(meter.mode === "all" ? 1 : 0);
    let labelAt: ((row: number) => string | null) | undefined;
    const groupAt = meter.hasGroups ? textReader(vector(3), size) : undefined;
    const now = performance.now();
    for (let from = 0, to = 0; from < size && meter.counts.length > 0; from = to) {
      const place = Math.floor((rows[from] ?? 0) / FILE_STRIDE);
      while (to < size && (rows[to] ?? 0) < (place + 1) * FILE_STRIDE) to++;
      const counts = meter.counts[place];
      if (!counts) throw new Error("A row belongs to no file.");
      const own = numbers.map((values) => values.subarray(from, to));
      judge(counts, meter.mode, own.slice(0, meter.rules), keep.subarray(from, to));
      for (const [at, counter] of counts.counters.entries())
        counter[1] += own[meter.rules + at]?.reduce((sum, value) => sum + value, 0) ?? 0;
      if (groupAt) countGroups(counts, groupAt, from, to);
      for (let row = from; row < to; row++) {
        if (keep[row]) counts.rowsOut++;
        else if (counts.labels.length < LABELS_KEPT) {
          const label = (labelAt ??= textReader(vector(2), size))(row);
          if (label !== null) counts.labels.push(label.slice(0, 500));
        }
      }
      counts.rowsIn += to - from;
      counts.seconds += ((now - this.#lastCall) / 1000) * ((to - from) / size);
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

/** Sets `keep` to 1 for each row that stays. A removed row counts for the first rule that it fails. */
function judge(counts: StepStatistics, mode: Meter["mode"], rules: readonly Float64Array[], keep: Uint8Array): void {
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
    counts.matched[rule] = (counts.matched[rule] ?? 0) + matched;
    counts.removed[rule] = (counts.removed[rule] ?? 0) + removed;
  }
  if (mode === "any") counts.removed[0] = (counts.removed[0] ?? 0) + keep.reduce((sum, flag) => sum + 1 - flag, 0);
}
