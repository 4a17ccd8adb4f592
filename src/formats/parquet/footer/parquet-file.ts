import { InputError } from "../../../errors.js";
import { Recent } from "../../../recent.js";
import { openLocalFile, type ByteSource } from "../../../storage/byte-source.js";
import { parseChunk, type Chunk } from "./chunk.js";
import { fidelityOf, type Fidelity } from "../types/fidelity.js";
import { readFooter, type Footer } from "./footer.js";
import { arrowFieldOf, arrowTypeKey, type ArrowField } from "../metadata/arrow-field.js";
import { ARROW_SCHEMA, decodeArrowSchema, type ArrowSchema } from "../metadata/arrow-schema.js";
import { entriesOf, valueOf, type Entry } from "../metadata/entries.js";
import { geometryColumns } from "../metadata/geo.js";
import { classLabelsOf } from "../metadata/hugging-face.js";
import { leafPaths, parseSchema, type SchemaNode } from "../types/schema-tree.js";
import { shapeOf, type Shape } from "../types/shape.js";
import { FileMetaData, RowGroup, SchemaElement } from "./specification.js";
import { decodeStruct, encodeStruct } from "./thrift-codec.js";
import { MalformedError, required, struct, type Struct } from "./thrift.js";

/** One top-level column. */
export interface ParquetColumn {
  /** Exact, even if empty or differing only in case from another. */
  readonly name: string;
  /** Equal for two columns exactly when their parquet and Arrow types are, with their nullability and class labels. */
  readonly signature: string;
  /** The names that its numbers stand for in Hugging Face's `datasets`, as JSON. */
  readonly classLabels?: string | undefined;
  /** How it survives DuckDB's read_parquet and COPY, followed by restoreFooter. */
  readonly fidelity: Fidelity;
  /** It has one value for each row, so its pages can be cut at rows. */
  readonly isFlat: boolean;
  /** For an altered column, a short clause that says what changes. */
  readonly alteration?: string;
}

export interface GroupSize {
  readonly rows: number;
  /** Uncompressed: in all, and by top-level column. */
  readonly bytes: number;
  readonly columnBytes: readonly number[];
  readonly compressedBytes: number;
}

export interface ParquetFile {
  /** The sum over its row groups. */
  readonly rows: number;
  readonly rowGroups: readonly GroupSize[];
  readonly columns: readonly ParquetColumn[];
  /** For this folder's use only. */
  readonly layout: Layout;
}

export interface Layout extends Footer {
  readonly root: SchemaNode;
  readonly columns: readonly StoredColumn[];
  readonly groups: readonly StoredGroup[];
  readonly entries: readonly Entry[];
  /** Absent unless it can be decoded and has a field for each column. */
  readonly arrow: ArrowSchema | undefined;
}

export interface StoredColumn extends ParquetColumn {
  readonly node: SchemaNode;
  readonly shape: Shape;
  /** The positions of its chunks in a row group. */
  readonly leaves: readonly number[];
}

export interface StoredGroup {
  readonly metadata: Struct;
  readonly rows: number;
  /** Empty when there are no rows: writers leave nonsense in such chunks. */
  readonly chunks: readonly Chunk[];
}

/** Reads the footer only. An InputError gives the cause and the remedy when the file cannot be used. */
export async function readParquet(source: ByteSource): Promise<ParquetFile> {
  try {
    return describe(await readFooter(source));
  } catch (cause) {
    if (!(cause instanceof MalformedError)) throw cause;
    throw new InputError(`its parquet footer is damaged (${cause.message}). Copy it again.`, { cause });
  }
}

export async function readLocalParquet(path: string): Promise<ParquetFile> {
  const source = await openLocalFile(path);
  try {
    return await readParquet(source);
  } finally {
    await source.close();
  }
}

export function columnAt(file: ParquetFile, index: number): StoredColumn {
  const column = file.layout.columns[index];
  if (!column) throw new RangeError(`There is no column ${index} in a parquet file of ${file.columns.length} columns.`);
  return column;
}

/** The same file with only the row groups that have some of these rows, and the number of the first one's first row. */
export function groupsWithin(file: ParquetFile, [from, to]: readonly [number, number]): [ParquetFile, number] {
  let end = 0;
  const firsts = file.rowGroups.map(({ rows }) => (end += rows) - rows);
  const isWithin = ({ rows }: { rows: number }, at: number): boolean =>
    rows > 0 && (firsts[at] ?? 0) < to && (firsts[at] ?? 0) + rows > from;
  const rowGroups = file.rowGroups.filter(isWithin);
  const layout = { ...file.layout, groups: file.layout.groups.filter(isWithin) };
  const rows = sum(rowGroups.map((group) => group.rows));
  return [{ ...file, rows, rowGroups, layout }, firsts[file.rowGroups.findIndex(isWithin)] ?? 0];
}

type Schema = Pick<Layout, "root" | "entries" | "arrow"> & {
  stored: readonly StoredColumn[];
  columns: ParquetFile["columns"];
};

function describeSchema(metadata: Struct): Schema {
  const root = parseSchema(metadata.structs(FileMetaData.schema));
  const entries = entriesOf(metadata);
  const decoded = decodeArrowSchema(valueOf(entries, ARROW_SCHEMA));
  const arrow = decoded?.fields.length === root.children.length ? decoded : undefined;
  const geometries = geometryColumns(entries);

  let leafCount = 0;
  const stored = root.children.map((node, index) => {
    const shape = shapeOf(node);
    const field = arrow?.fields[index];
    const survival = fidelityOf(shape, field, geometries.has(shape.name));
    const classLabels = classLabelsOf([...(arrow?.metadata ?? []), ...entries], shape.name);
    const signature = signatureOf(shape, field, survival.fidelity) + (classLabels ?? "");
    const leaves = leafPaths(node).map(() => leafCount++);
    return {
      name: shape.name,
      signature,
      classLabels,
      isFlat: shape.kind === "leaf",
      ...survival,
      node,
      shape,
      leaves,
    };
  });
  const columns = stored.map(({ name, signature, fidelity, isFlat, alteration, classLabels }) => ({
    name,
    signature,
    fidelity,
    isFlat,
    ...(alteration && { alteration }),
    ...(classLabels && { classLabels }),
  }));
  return { root, entries, arrow, stored, columns };
}

const schemas = new Recent<Schema>();

function describe(footer: Footer): ParquetFile {
  const own = encodeStruct(struct(footer.metadata.pick(FileMetaData.schema, FileMetaData.keyValues)));
  const { stored, columns, ...schema } = schemas.get(own.toString("latin1"), () =>
    describeSchema(decodeStruct(own).struct),
  );
  const leafCount = sum(stored.map(({ leaves }) => leaves.length));
  required(footer.metadata.fields.get(FileMetaData.rowGroups), "the list of row groups");
  const groups = footer.metadata.structs(FileMetaData.rowGroups).map((group) => parseGroup(group, leafCount, footer));
  return {
    rows: sum(groups.map(({ rows }) => rows)),
    rowGroups: groups.map(({ rows, chunks }) => {
      const columnBytes = stored.map(({ leaves }) => sum(leaves.map((leaf) => chunks[leaf]?.uncompressedBytes ?? 0)));
      return { rows, bytes: sum(columnBytes), columnBytes, compressedBytes: sum(chunks.map(({ length }) => length)) };
    }),
    columns,
    layout: { ...footer, ...schema, columns: stored, groups },
  };
}

function parseGroup(metadata: Struct, leafCount: number, footer: Footer): StoredGroup {
  const rows = required(metadata.number(RowGroup.rows), "a row group's row count");
  if (rows === 0) return { metadata, rows, chunks: [] };
  if (rows < 0 || !Number.isSafeInteger(rows)) throw new MalformedError(`a row group claims ${rows} rows`);
  const chunks = metadata.structs(RowGroup.columns);
  if (chunks.length !== leafCount) throw new MalformedError("a row group does not match the schema");
  return { metadata, rows, chunks: chunks.map((chunk) => parseChunk(chunk, footer.offset)) };
}

function signatureOf(shape: Shape, field: ArrowField | undefined, fidelity: Fidelity): string {
  return JSON.stringify([fidelity, parquetTypeKey(shape), arrowTypeKey(field ?? arrowFieldOf(shape))]);
}

function parquetTypeKey(shape: Shape): unknown {
  if (shape.kind === "leaf") return [shape.nullable, shape.element.number(SchemaElement.type), shape.type];
  const named = shape.kind === "struct" || shape.kind === "variant";
  return [
    shape.nullable,
    shape.kind,
    ...shape.children.map((child) => [named ? child.name : "", parquetTypeKey(child)]),
  ];
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
