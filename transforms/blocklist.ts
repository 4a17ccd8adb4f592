import { defineTransform, option, sql } from "../src/authoring/index.js";

/** Lists have millions of lines, so the slow functions see only those that need them. */
const ENTRIES = sql`
  SELECT lower(CASE WHEN contains(line, ':/') OR ends_with(line, '.')
    THEN rtrim(regexp_replace(line, '^[A-Za-z]+:/+', ''), '.') ELSE line END) AS domain
  FROM resource
  WHERE NOT starts_with(line, '#')`;

/** Marks of a path, a wildcard, a hosts file or a table. Looking for each takes half the time of one regular expression. */
const MARKS = ["/", "?", "#", "@", "*", "|", " ", "\t", ",", '"'].map((mark) => sql`contains(domain, ${mark})`);

/** Tells of the entries that no host can end in. An IPv6 address is the only host with a colon. */
const UNMATCHABLE = sql`
  SELECT format('{:,} of its entries cannot match, such as "{}": blocklist compares bare domains only. '
    'url_filter also takes URLs, wildcards and the lines of a hosts file.', count(*), left(min(domain), 80))
  FROM resource
  WHERE ${sql.join(MARKS, " OR ")} OR starts_with(domain, '.') OR (contains(domain, ':') AND NOT starts_with(domain, '['))
  HAVING count(*) > 0`;

const MATCH = sql.verdict("host");

/** Without a scheme, the text up to the first slash. In a URL of the web, a backslash ends the host too. */
const HOST = String.raw`^\s*(?:(?:[A-Za-z][A-Za-z0-9+.-]*:)?//)?(?:[^/\\?#]*@)?(\[[^/?#\]]*\]|[^/\\?#:\[\]\s]*)(?::\d*)?(?:[/\\?#]|\s*$)`;

export const blocklist = defineTransform({
  name: "blocklist",
  summary: "Mark or remove the documents whose URL is in a listed domain.",
  options: {
    blockedDomainListPath: option.path().describe("A file with one domain a line, or a folder of such files."),
    sourceUrlColumnName: option.column("title").describe("The URL."),
    annotationColumnName: option
      .column("blocklisted")
      .describe("The column to add: the URL's host if it is listed, else empty."),
    action: option.choice(["annotate", "drop"]).describe("Add the column, or remove the listed documents."),
    s3Cred: option
      .record()
      .optional()
      .secret()
      .describe("The list's own S3 settings: access_key, secret_key, url, region."),
  },
  resources: ({ blockedDomainListPath: path, s3Cred: store }) => ({
    domains: {
      path,
      store,
      as: "table",
      scope: "job",
      format: "lines",
      query: ENTRIES,
      notices: UNMATCHABLE,
      refuseEmpty: true,
    },
  }),
  // Hosts go through the exchange, so that the list is scanned once for many files and is never held in a hash table.
  global: ({ sourceUrlColumnName: url }) => ({
    key: sql`rtrim(lower(regexp_extract(CAST(${sql.column(url)} AS VARCHAR), ${HOST}, 1)), '.')`,
    decide: sql`
      WITH hosts AS (SELECT DISTINCT key, string_split(right(key, 1024), '.') AS labels FROM keys WHERE key <> ''),
        endings AS (
          SELECT key, unnest(list_transform(range(len(labels)), lambda cut: array_to_string(labels[cut + 1:], '.'))) AS ending
          FROM hosts)
      SELECT address, key AS host
      FROM keys
      WHERE key IN (SELECT key FROM ${sql.resource("domains")} JOIN endings ON domain = ending WHERE domain <> '')`,
  }),
  columns: ({ action, annotationColumnName }) =>
    action === "drop" ? [] : [[annotationColumnName, sql`coalesce(${MATCH}, '')`] as const],
  counters: () => ({ total_docs_count: sql`1`, block_listed_docs_count: sql`${MATCH} IS NOT NULL` }),
  keep: ({ action }) => (action === "drop" ? [["blocklisted", sql`${MATCH} IS NULL`] as const] : []),
  rejected: ({ annotationColumnName }) => [[annotationColumnName, MATCH]],
});
