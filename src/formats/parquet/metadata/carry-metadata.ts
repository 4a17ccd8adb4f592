import { Recent } from "../../../recent.js";
import type { ParquetFile } from "../footer/parquet-file.js";
import type { Shape } from "../types/shape.js";
import { encodeStruct } from "../footer/thrift-codec.js";
import { arrowFieldOf, isBrittleExtension, madeNullable, retyped, type ArrowField } from "./arrow-field.js";
import { ARROW_SCHEMA, encodeArrowSchema } from "./arrow-schema.js";
import { parseObject, type ColumnChange, type OutputColumn, type Rewriter } from "./column-change.js";
import { entry, type Entry } from "./entries.js";
import { GEO, rewriteGeo } from "./geo.js";
import { rewriteHuggingFace } from "./hugging-face.js";
import { rewritePandas } from "./pandas.js";
import { rewriteSpark } from "./spark.js";

const REWRITERS = new Map<string, Rewriter>([
  ["huggingface", rewriteHuggingFace],
  ["org.apache.spark.sql.parquet.row.metadata", rewriteSpark],
  ["pandas", rewritePandas],
  [GEO, rewriteGeo],
]);

/** Other copies of the schema. Their readers would believe them, and do without them. */
const FOREIGN_SCHEMAS = new Set([
  "parquet.avro.schema",
  "avro.schema",
  "iceberg.schema",
  "parquet.proto.descriptor",
  "thrift.descriptor",
  "pig.schema",
]);

export interface Output {
  readonly columns: readonly {
    readonly name: string;
    readonly shape: Shape;
    readonly origin: number | undefined;
    readonly isNullable?: boolean;
  }[];
  readonly rows: number;
  /** DuckDB wrote all the pages. */
  readonly rewritten: boolean;
}

/** By the source's entries, which files of one schema share. */
const carried = new WeakMap<object, Recent<Entry[]>>();

/** The source's key-value metadata, with all that describes columns made true of the output. */
export function carryMetadata(source: ParquetFile, output: Output): Entry[] {
  const known = carried.get(source.layout.entries) ?? new Recent<Entry[]>();
  carried.set(source.layout.entries, known);
  const columns = output.columns.map(({ name, origin, shape, isNullable }) => [
    name,
    origin,
    isNullable,
    identityOf(shape),
  ]);
  return known.get(JSON.stringify([columns, output.rows === source.rows, output.rewritten]), () =>
    madeTrue(source, output),
  );
}

function identityOf(shape: Shape): unknown {
  const own = encodeStruct(shape.element).toString("latin1");
  return shape.kind === "leaf" ? own : [own, shape.kind, shape.children.map(identityOf)];
}

function madeTrue(source: ParquetFile, { columns, rows, rewritten }: Output): Entry[] {
  const { entries, arrow } = source.layout;
  const described = columns.map(({ name, shape, origin = -1, isNullable = false }) => {
    const [former, field] = [source.columns[origin], arrow?.fields[origin]];
    const altered =
      (rewritten && former?.fidelity === "altered") || (isNullable && field !== undefined && isBrittleExtension(field));
    return { name, shape, formerName: former?.name, altered, isNullable, field };
  });
  const sameColumns =
    columns.length === source.columns.length &&
    columns.every(({ name, origin }, index) => origin === index && name === source.columns[index]?.name);
  const change = { columns: described, sameColumns, sameRows: rows === source.rows };

  return rewriteEntries(entries, change).flatMap((pair) => {
    if (pair.key.toString() !== ARROW_SCHEMA) return pair;
    if (!arrow) return [];
    const fields = described.map((column) => ({ ...outputField(column, column.field), name: column.name }));
    return entry(
      ARROW_SCHEMA,
      encodeArrowSchema({ ...arrow, fields, metadata: rewriteEntries(arrow.metadata, change) }),
    );
  });
}

function outputField({ shape, altered, isNullable }: OutputColumn, former: ArrowField | undefined): ArrowField {
  if (!former) return arrowFieldOf(shape);
  if (altered) return retyped(former, shape);
  return isNullable ? madeNullable(former) : former;
}

function rewriteEntries(entries: readonly Entry[], change: ColumnChange): Entry[] {
  return entries.flatMap((pair) => {
    const key = pair.key.toString();
    const rewrite = REWRITERS.get(key);
    if (!rewrite) return FOREIGN_SCHEMAS.has(key) && !change.sameColumns ? [] : pair;
    const before = parseObject(pair.value?.toString());
    const after = before && rewrite(before, change);
    if (!after) return change.sameColumns ? pair : [];
    const text = JSON.stringify(after);
    return text === JSON.stringify(before) ? pair : entry(key, text);
  });
}
