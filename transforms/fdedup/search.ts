// MinHash with banding (Broder, 1997), as rounds of the exchange. A document's home is a hash of its signature. Only
// that goes into the bands, and signatures follow just for the documents that share a band with another.
import { sql, type GlobalSteps, type Sql } from "../../src/authoring/index.js";
import { bandingOf } from "./bands.js";
import type { Options } from "./options.js";

const DOCUMENT = sql`{address: address, home: key, length: length, id: id, label: label, provenance: provenance}`;

/** Which of two documents stays: one of an index, which has no address; then the longer, the smaller id, the first. */
function precedence(column: string): Sql {
  const doc = sql.raw(column);
  return sql`${doc}.address IS NOT NULL, ${doc}.length DESC, ${doc}.id, ${doc}.address, ${doc}.home, ${doc}.label`;
}

/** Near duplicates meet in most bands. A bucket is named after its members, so that each set of them is judged once. */
const COLLISIONS = sql`
  SELECT DISTINCT home AS key, bit_xor(home) OVER (PARTITION BY band) AS bucket
  FROM (
    SELECT DISTINCT key AS band, home FROM bands
    WHERE key IN (SELECT key FROM bands GROUP BY key HAVING min(home) <> max(home)))`;

/** Documents with one signature share every band, so the first stands for all of them. */
const BUCKETS = sql`
  SELECT bucket AS key, signature, doc
  FROM (SELECT DISTINCT key, bucket FROM collisions) JOIN (
    FROM (SELECT key, signature, ${DOCUMENT} AS doc FROM keys WHERE key IN (SELECT key FROM collisions))
    QUALIFY row_number() OVER (PARTITION BY signature ORDER BY ${precedence("doc")}) = 1) USING (key)`;

const PAIRS = sql`
  WITH twins AS (
    SELECT key, address, first_value(doc) OVER copies AS head
    FROM (SELECT *, ${DOCUMENT} AS doc FROM keys WHERE key IN (SELECT key FROM keys GROUP BY key HAVING count(*) > 1))
    WINDOW copies AS (PARTITION BY signature ORDER BY ${precedence("doc")})
    QUALIFY row_number() OVER copies > 1 AND address IS NOT NULL)
  SELECT key, address, survivor, similarity FROM matches
  UNION ALL SELECT key, address, head, 1 FROM twins
  UNION ALL SELECT twins.key, twins.address, survivor, similarity FROM twins JOIN matches ON matches.address = head.address`;

function matching({ threshold, bands, rows }: ReturnType<typeof bandingOf>): Record<string, Sql> {
  return {
    bands: sql`SELECT unnest(dpk_bands(signature, ${bands}, ${rows})) AS key, keys.key AS home FROM keys`,
    collisions: COLLISIONS,
    buckets: BUCKETS,
    matches: sql`
      WITH judged AS MATERIALIZED (
        SELECT *, dpk_rival(place, CAST(key AS VARCHAR), signature, CAST(doc.address IS NULL AS DOUBLE), ${threshold}) AS rival
        FROM (SELECT *, CAST(row_number() OVER () AS DOUBLE) AS place FROM (FROM buckets ORDER BY key, ${precedence("doc")})))
      SELECT DISTINCT own.doc.home AS key, own.doc.address AS address, other.doc AS survivor,
        dpk_minhash_similarity(own.signature, other.signature) AS similarity
      FROM judged own JOIN judged other ON other.place = own.rival`,
  };
}

/** A candidate's text goes to its survivor's home, and the result comes back. */
function verifying({ verify, wordShingleSize, shingleOption }: Options): Record<string, Sql> {
  const similarity =
    verify === "edit"
      ? sql`dpk_edit_similarity(own.text, other.text)`
      : sql`dpk_jaccard(encode(own.text), encode(other.text), ${wordShingleSize}, ${shingleOption})`;
  return {
    candidates: sql`
      SELECT survivor.home AS key, pairs.key AS home, address, survivor, text FROM (${PAIRS}) pairs JOIN keys USING (address)`,
    verified: sql`
      SELECT own.home AS key, own.address, own.survivor, CASE WHEN own.text = other.text THEN 1 ELSE ${similarity} END AS similarity
      FROM candidates own JOIN keys other ON other.address = own.survivor.address`,
  };
}

export function search(
  options: Options,
  { id, label }: Record<"id" | "label", Sql>,
  list: string | undefined,
): GlobalSteps {
  const { wordShingleSize, shingleOption, numPermutations, seed } = options;
  const banding = bandingOf(options);
  const text = sql`CAST(${sql.column(options.contentsColumn)} AS VARCHAR)`;
  const signature = sql`dpk_minhash(encode(${text}), ${wordShingleSize}, ${shingleOption}, ${numPermutations}, ${seed})`;
  const verifies = options.verify !== "none";
  const pairs = verifies
    ? sql`FROM verified WHERE similarity >= ${options.verifyThreshold ?? banding.threshold}`
    : PAIRS;
  return {
    key: sql`dpk_bands(${signature}, 1, ${numPermutations})[1]`,
    values: { signature, length: sql`length(${text})`, id, label, ...(verifies && { text }) },
    rounds: { ...matching(banding), ...(verifies && verifying(options)) },
    decide: sql`
      SELECT address, true AS repeats, pairs.survivor.provenance AS survivor, pairs.survivor.label AS label, similarity FROM (${pairs}) pairs
      QUALIFY row_number() OVER (PARTITION BY address ORDER BY ${precedence("pairs.survivor")}) = 1`,
    index: {
      read: options.index,
      save: options.saveIndex,
      parameters: {
        num_permutations: numPermutations,
        shingle_option: shingleOption,
        word_shingle_size: wordShingleSize,
        seed,
      },
      entries: sql`
        SELECT key, signature, label, provenance FROM keys ANTI JOIN (${pairs}) USING (address)
        WHERE key IS NOT NULL ORDER BY key`,
    },
    list:
      list === undefined
        ? undefined
        : {
            path: list,
            query: sql`
              SELECT id AS docs_to_remove, provenance.file AS file, provenance.row AS "row"
              FROM keys SEMI JOIN (${pairs}) USING (address) ORDER BY address`,
          },
  };
}
