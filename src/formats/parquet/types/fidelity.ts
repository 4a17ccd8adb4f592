import { orderedLeaves, type ArrowField } from "../metadata/arrow-field.js";
import { partsOf, type Shape } from "./shape.js";
import { Physical, SchemaElement } from "../footer/specification.js";

/** How a column survives DuckDB's read_parquet and COPY, followed by restoreFooter. */
export type Fidelity = "exact" | "raw" | "altered";

const MAX_DUCKDB_PRECISION = 38;

/** Only what DuckDB is known to write back unchanged is exact; any other annotation is hidden from it. */
export function leafFidelity({ type, element }: Extract<Shape, { kind: "leaf" }>): Fidelity {
  switch (type.kind) {
    case "decimal":
      return type.precision <= MAX_DUCKDB_PRECISION ? "exact" : "raw";
    case "timestamp":
      return type.unit === "us" || (type.unit === "ns" && !type.utc) ? "exact" : "raw";
    case "null":
      return element.number(SchemaElement.type) === Physical.int32 ? "exact" : "raw";
    case "int96":
    case "float16":
    case "time":
    case "json":
    case "fixed":
    case "other":
      return "raw";
    default:
      return "exact";
  }
}

/** `geometry`: GeoParquet's metadata names the column, which makes DuckDB parse its values. */
export function fidelityOf(
  shape: Shape,
  arrow: ArrowField | undefined,
  geometry: boolean,
): { fidelity: Fidelity; alteration?: string } {
  const parts = partsOf(shape);
  const isLossy = parts.some((part) => part.kind === "leaf" && leafFidelity(part) !== "exact");
  if (parts.some(({ kind }) => kind === "variant")) {
    // An altered column has no raw column, so what one would have saved is lost as well.
    return {
      fidelity: "altered",
      alteration: `its variant values are encoded anew${isLossy ? ", and its other values may change their types" : ""}`,
    };
  }
  const isOrdered = arrow !== undefined && orderedLeaves(arrow).includes(true);
  // DuckDB takes a struct with a nameless field for a tuple, which no table can hold.
  const isMisread = parts.slice(1).some(({ name }) => name === "") || parts.some(({ legacy }) => legacy);
  return { fidelity: geometry || isLossy || isOrdered || isMisread ? "raw" : "exact" };
}
