// Lists with an entry a line, which go into a step's SQL.
import { option, sql, type Sql } from "../../src/authoring/index.js";

type Settings = Readonly<Record<string, unknown>>;

interface ListResource {
  readonly path: string;
  readonly as: "lines";
  readonly scope: "job";
  readonly store: Settings | undefined;
}

export const s3Cred = option
  .record()
  .optional()
  .secret()
  .describe("The list's own S3 settings: access_key, secret_key, url, region.");

/** The resource `list`, if there is a path. */
export function listResource(path: string | undefined, store?: Settings): Record<string, ListResource> {
  return path === undefined ? {} : { list: { path, store, as: "lines", scope: "job" } };
}

/** A list that is named must not be empty, or its rule would be off unnoticed. */
export function entriesOf(path: string | undefined, lines: readonly string[] = []): readonly string[] {
  if (path !== undefined && lines.length === 0) throw new Error(`${path} is empty. Write one entry a line.`);
  return lines;
}

/** A long list is parsed much faster as one string. */
export const listOf = (lines: readonly string[]): Sql => sql`string_split(${lines.join("\n")}, chr(10))`;
