import { type LeafType, storedTypeOf } from "./leaf-type.js";
import { type ArrowField, isBrittleExtension } from "./metadata/arrow-field.js";
import { partsOf, type Shape } from "./shape.js";

/** How a column survives DuckDB's read_parquet and COPY, followed by restoreFooter. */
export type Passage = "exact" | "carrier" | "altered";

type Leaf = Extract<Shape, { kind: "leaf" }>;

const MAX_DUCKDB_PRECISION = 38;
/** DuckDB writes fixed-length bytes back as such only when it takes them for UUIDs. */
export const UUID_BYTES = 16;

/** Only what DuckDB is known to write back unchanged is exact; any other annotation is hidden from it. */
export function leafPassage({ type, element }: Leaf): Passage {
  const stored = storedTypeOf(element);
  switch (type.kind) {
    case "int96":
    case "float16":
      return "altered";
    case "decimal":
      // As plain bytes of any length, a wide decimal is still a valid one.
      return type.precision <= MAX_DUCKDB_PRECISION ? "exact" : "carrier";
    case "timestamp":
      return type.unit === "us" || (type.unit === "ns" && !type.utc) ? "exact" : "carrier";
    case "null":
      return stored.kind === "integer" && stored.bits === 32 ? "exact" : storedPassage(stored);
    case "time":
    case "json":
    case "fixed":
    case "other":
      return storedPassage(stored);
    default:
      return "exact";
  }
}

function storedPassage(stored: LeafType): Passage {
  return stored.kind === "int96" || (stored.kind === "fixed" && stored.length !== UUID_BYTES) ? "altered" : "carrier";
}

/** `geometry`: GeoParquet's metadata names the column, which makes DuckDB parse its values. */
export function passageOf(
  shape: Shape,
  arrow: ArrowField | undefined,
  geometry: boolean,
): { passage: Passage; alteration?: string } {
  const parts = partsOf(shape);
  const leaves = parts.filter((part) => part.kind === "leaf");
  const lossy = leaves.filter((leaf) => leafPassage(leaf) !== "exact");
  const losses = arrow ? arrowLosses(arrow) : [];
  if (parts.some(({ kind }) => kind === "variant")) losses.push("its variant values are encoded anew");
  if (losses.length > 0 || lossy.some((leaf) => leafPassage(leaf) === "altered")) {
    // An altered column has no carrier, so what one would have saved is lost as well.
    return { passage: "altered", alteration: [...new Set([...lossy.map(leafLoss), ...losses])].join(", and ") };
  }
  return { passage: geometry || lossy.length > 0 || parts.some(({ legacy }) => legacy) ? "carrier" : "exact" };
}

function leafLoss({ type }: Leaf): string {
  switch (type.kind) {
    case "int96":
      return "its INT96 timestamps become microsecond timestamps";
    case "float16":
      return "its 16-bit floats become 32-bit floats";
    case "fixed":
      return "its fixed-length binary values become variable-length ones";
    case "decimal":
      return `its decimals of more than ${MAX_DUCKDB_PRECISION} digits are rounded to doubles`;
    case "time":
    case "timestamp":
      return `its ${type.kind}s in ${type.unit} may change their unit`;
    default:
      return "its values may lose their logical type";
  }
}

function arrowLosses(field: ArrowField): string[] {
  return [
    // The order is that of the dictionary pages, which are not kept.
    ...(field.dictionary?.ordered ? ["its ordered categories become plain values"] : []),
    ...(isBrittleExtension(field) ? ["its extension type becomes the type that stores it"] : []),
    ...field.children.flatMap(arrowLosses),
  ];
}
