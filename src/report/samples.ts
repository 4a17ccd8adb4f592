// Was that right: some of the rejected rows for each reason, and the rows that duplicates repeat.
import { sql } from "../authoring/sql.js";
import { look, spread, type Place } from "./look.js";

const MOST_BYTES = 48e6;
const ROW = sql`row_number() OVER () - 1`;
const PER_REASON = 3;
/** Characters of a text that are compared with its survivor's. */
const LONGEST = 20_000;

export interface Sample {
  /** The folder of its step. */
  readonly step: string;
  readonly reason: string;
  readonly text: string;
  readonly bytes: number | null;
  /** Of all the rows that the step rejected in the files that were read. */
  readonly meanBytes: number | null;
  readonly file: string | null;
  readonly row: number | null;
  readonly survivorFile: string | null;
  readonly survivorRow: number | null;
  readonly similarity: number | null;
  readonly survivor?: string | undefined;
}

const optional = (name: string, type: string) =>
  sql`TRY_CAST(${sql.column(name, { optional: true })} AS ${sql.raw(type)})`;

/** Without a text, all that a row has. */
const shown = ({ text }: Place) => sql`left(coalesce(${text}, CAST(to_json(input) AS VARCHAR)), ${LONGEST})`;

export function rejectedSamples(place: Place, steps: readonly string[]): Promise<Sample[]> {
  const ofEach = sql`
    WITH judged AS (
      SELECT ${ROW} AS place, ${optional("rejected_reason", "VARCHAR")} AS reason, strlen(${place.text}) AS bytes FROM input
    ), chosen AS (
      SELECT *, hash(${sql.fileName}, place) AS draw, sum(bytes) OVER () AS file_bytes, count(bytes) OVER () AS file_rows
      FROM judged QUALIFY row_number() OVER (PARTITION BY reason ORDER BY draw) <= ${PER_REASON}
    )
    SELECT split_part(${sql.fileName}, '/', 1) AS step, chosen.*, row_number() OVER () = 1 AS is_first, details.*
    FROM chosen JOIN (
      SELECT ${ROW} AS dpk_place, ${shown(place)} AS text, ${optional("source_file", "VARCHAR")} AS file, ${optional("source_row", "BIGINT")} AS "row",
        ${optional("survivor_file", "VARCHAR")} AS "survivorFile", ${optional("survivor_row", "BIGINT")} AS "survivorRow",
        ${optional("similarity", "DOUBLE")} AS similarity
      FROM input
    ) details ON dpk_place = place`;
  const ofAll = sql`
    SELECT * EXCLUDE (draw), sum(file_bytes) FILTER (is_first) OVER own / nullif(sum(file_rows) FILTER (is_first) OVER own, 0) AS "meanBytes"
    FROM input WINDOW own AS (PARTITION BY step)
    QUALIFY row_number() OVER (PARTITION BY step, reason ORDER BY draw) <= ${PER_REASON} ORDER BY file, "row", draw`;
  return look<Sample>(
    place,
    (files) =>
      steps.flatMap((step) =>
        spread(
          files.filter(({ name }) => name.startsWith(`${step}/`)),
          MOST_BYTES / steps.length,
        ),
      ),
    ofEach,
    ofAll,
  );
}

/** Adds each survivor's text, as the input has it. */
export async function withSurvivors(input: Place, samples: readonly Sample[]): Promise<readonly Sample[]> {
  const wanted = samples.flatMap(({ survivorFile: file, survivorRow: row }) =>
    file !== null && row !== null ? { file, row } : [],
  );
  if (wanted.length === 0) return samples;
  const found = await look<{ file: string; row: number; text: string }>(
    input,
    (files) => files.filter(({ name }) => wanted.some(({ file }) => file === name)),
    sql`FROM (SELECT ${sql.fileName} AS file, ${ROW} AS "row", ${shown(input)} AS text FROM input) WHERE "row" IN ${wanted.map(({ row }) => row)}`,
  );
  return samples.map((sample) => ({
    ...sample,
    survivor: found.find(({ file, row }) => file === sample.survivorFile && row === sample.survivorRow)?.text,
  }));
}
