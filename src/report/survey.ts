// What is left: the distributions in a job's output.
import { sql } from "../authoring/sql.js";
import { look, spread, type Place } from "./look.js";

/** On disk. */
const MOST_BYTES = 128e6;
export const BINS = 20;
const TOP = 12;

const LANGUAGE = "(^|_)lang(uage)?$";
/** The best first. */
const SOURCES = ["url", "source_url", "repo_name", "source", "domain", "source_name", "title", "document"];
const HOST = String.raw`^(?:[a-zA-Z][\w+.-]*://(?:[^/@]*@)?)?([^/?#]{1,100})`;

/** The rows in one bar of one distribution. */
export interface Bar {
  readonly kind: "length" | "language" | "source" | "score";
  /** The column. A source without one is the file. */
  readonly name: string;
  /** Of a language or a source. All but the largest are one bar, without a label. */
  readonly label: string | null;
  /** Of a length: its bits. Of a score: which of the bins of `width` from `low`. */
  readonly bin: number;
  readonly low: number;
  readonly width: number;
  readonly rows: number;
  readonly bytes: number | null;
}

export interface Survey {
  readonly files: { readonly read: number; readonly all: number };
  readonly bars: readonly Bar[];
}

/** Every cell in one shape, so that a query which knows no schema can turn columns into rows. */
const ofEach = ({ text }: Place) => sql`
  WITH cells AS (
    SELECT strlen(${text}) AS dpk_report_bytes, {
      number: CASE WHEN regexp_matches(typeof(COLUMNS(*)), '^(DOUBLE|FLOAT|DECIMAL.*\)|U?(TINY|SMALL|BIG)?INT(EGER)?)$') THEN TRY_CAST(COLUMNS(*) AS DOUBLE) END,
      label: CASE WHEN typeof(COLUMNS(*)) = 'VARCHAR' THEN left(CAST(COLUMNS(*) AS VARCHAR), 300) END
    } AS "\0"
    FROM input
  ), facts AS (
    SELECT name, cell.number, cell.label, dpk_report_bytes AS bytes
    FROM (UNPIVOT cells ON COLUMNS(* EXCLUDE (dpk_report_bytes)) INTO NAME name VALUE cell)
  )
  SELECT kind, name, label, CAST(number AS DOUBLE) AS number, count(*) AS rows, CAST(sum(bytes) AS DOUBLE) AS bytes
  FROM (
    SELECT 'length' AS kind, '' AS name, NULL AS label, ceil(log2(dpk_report_bytes + 1)) AS number, dpk_report_bytes AS bytes
    FROM cells WHERE dpk_report_bytes IS NOT NULL
    UNION ALL SELECT 'source', '', ${sql.fileName}, NULL, dpk_report_bytes FROM cells
    UNION ALL SELECT 'source', name, regexp_extract(label, ${HOST}, 1), NULL, bytes
    FROM facts WHERE label <> '' AND list_contains(${SOURCES}, name)
    UNION ALL SELECT 'language', name, left(label, 40), NULL, bytes FROM facts WHERE label IS NOT NULL AND regexp_matches(name, ${LANGUAGE}, 'i')
    UNION ALL SELECT 'score', name, NULL, number, NULL
    FROM facts WHERE abs(number) < 1e300 AND NOT regexp_matches(name, '(^|_)(id|hash|row)(_column)?$', 'i')
  ) GROUP BY ALL`;

/** A score's bins span all but the hundredth of the rows at each end, which join the outer bins. */
const OF_ALL = sql`
  WITH ranked AS (
    SELECT name, number, rows, sum(rows) OVER (PARTITION BY name ORDER BY number) / sum(rows) OVER (PARTITION BY name) AS rank
    FROM input WHERE kind = 'score'
  ), ends AS (
    SELECT name, min(number) FILTER (rank >= 0.01) AS low, min(number) FILTER (rank >= 0.99) AS usual,
      if(usual > low, usual, max(number)) AS high, bool_and(number = floor(number)) AS is_whole
    FROM ranked GROUP BY name
  ), scales AS (
    SELECT name, low, CASE WHEN is_whole THEN ceil((high - low + 1) / ${BINS}) WHEN high > low THEN (high - low) / ${BINS} ELSE 1 END AS width FROM ends
  ), labels AS (
    SELECT kind, name, label, sum(rows) AS rows, sum(bytes) AS bytes FROM input WHERE label IS NOT NULL GROUP BY ALL
  )
  FROM (SELECT kind, name, label, bin, low, width, CAST(sum(rows) AS DOUBLE) AS rows, sum(bytes) AS bytes FROM (
    SELECT 'score' AS kind, name, greatest(0, least(${BINS - 1}, floor((number - low) / width))) AS bin, low, width, rows
    FROM ranked JOIN scales USING (name)
    UNION ALL BY NAME SELECT kind, name, number AS bin, rows, bytes FROM input WHERE kind = 'length'
    UNION ALL BY NAME SELECT * REPLACE (
      CASE WHEN row_number() OVER (PARTITION BY kind, name ORDER BY if(kind = 'source', bytes, 0) DESC, rows DESC, label) <= ${TOP} THEN label END AS label
    ) FROM labels
  ) GROUP BY ALL)
  ORDER BY kind, list_position(${SOURCES}, name), name, bin, label IS NULL, if(kind = 'source', bytes, 0) DESC, rows DESC, label`;

export async function surveyOutput(place: Place): Promise<Survey> {
  let files = { read: 0, all: 0 };
  const bars = await look<Bar>(
    place,
    (all) => {
      const picked = spread(all, MOST_BYTES);
      files = { read: picked.length, all: all.length };
      return picked;
    },
    ofEach(place),
    OF_ALL,
  );
  return { files, bars };
}
