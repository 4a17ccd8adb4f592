// DPK runs four stages, wired through folders. Here the first three are a job that ends early and keeps its work.
import { posix } from "node:path";
import { sql, type GlobalSteps, type Sql } from "../../src/authoring/index.js";
import { SERVICES, servicesIn, type Options } from "./options.js";

const SUBFOLDERS = { filter_duplicates: "cleaned", filter_non_duplicates: "duplicates", annotate: "annotated" };
const LIST = "docs_to_remove_consolidated/docs_to_remove_consolidated.parquet";

const isUrl = (location: string): boolean => /^[a-z][a-z\d+.-]+:\/\//i.test(location);

function located({ useS3 }: Options, folder: string): string {
  return useS3 && !isUrl(folder) ? `s3://${folder.replace(/^\/+/, "")}` : folder;
}

function inOutput(options: Options, name: string): string | undefined {
  const { outputFolder } = options;
  return outputFolder === undefined ? undefined : `${located(options, outputFolder).replace(/\/$/, "")}/${name}`;
}

export interface Stages {
  readonly input: string | undefined;
  readonly output: string | undefined;
  readonly resume: boolean;
  readonly stopAfter: "keys" | "verdicts" | undefined;
  /** The list of duplicates, if there is one, and whether it is read instead of written. */
  readonly list: string | undefined;
  readonly readsList: boolean;
}

export function stagesOf(options: Options): Stages {
  const { inputFolder, duplicateListLocation: given } = options;
  const runs = SERVICES.map((name) => servicesIn(options.services).includes(name));
  const isAbsolute = given !== undefined && (posix.isAbsolute(given) || isUrl(given));
  const list = isAbsolute ? given : (inOutput(options, given ?? LIST) ?? given);
  const last = runs.lastIndexOf(true);
  return {
    input: inputFolder && located(options, inputFolder),
    output: inOutput(options, SUBFOLDERS[options.operationMode]),
    resume: runs.includes(false),
    stopAfter: last === 0 ? "keys" : last < 3 ? "verdicts" : undefined,
    list,
    readsList: list !== undefined && runs.indexOf(true) === 3,
  };
}

/** DPK's list has only ids. Ours also has each row's place, for rows without an id of their own. */
export const LISTED = sql`
  SELECT CAST(docs_to_remove AS VARCHAR) AS id, file, "row"
  FROM (FROM resource UNION ALL BY NAME (SELECT '' AS file, 0 AS "row" LIMIT 0))`;

export function fromList(id: Sql): GlobalSteps {
  const list = sql.resource("list");
  return {
    key: sql`CAST(${id} AS VARCHAR)`,
    values: { file: sql.fileName, row: sql.rowInFile },
    decide: sql`
      WITH counted AS (SELECT *, count(key) OVER (PARTITION BY key) AS uses FROM keys)
      SELECT address, true AS repeats FROM counted JOIN ${list} ON key = id WHERE uses = 1
      UNION SELECT address, true FROM counted JOIN ${list} USING (file, "row") WHERE uses <> 1 AND key IS NOT DISTINCT FROM id
      UNION SELECT address, error(CASE uses WHEN 0 THEN 'The list has only ids, and rows have none. Name the id column'
        ELSE 'Several rows have the listed id ' || key || '. Run all the stages' END)
      FROM counted
      WHERE uses > 1 AND key IN (SELECT id FROM ${list} WHERE file IS NULL)
        OR uses = 0 AND EXISTS (FROM ${list} WHERE file IS NULL)`,
  };
}
