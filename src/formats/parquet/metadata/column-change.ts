import type { Shape } from "../types/shape.js";

export interface OutputColumn {
  readonly name: string;
  /** As it is stored in the output. */
  readonly shape: Shape;
  /** Its name in the source; none for a computed column, even one that replaces its namesake. */
  readonly formerName: string | undefined;
  /** It comes from the source, but DuckDB has changed its type. */
  readonly altered: boolean;
  /** All its parts have become nullable. */
  readonly isNullable: boolean;
}

/** How an output differs from its source. */
export interface ColumnChange {
  readonly columns: readonly OutputColumn[];
  /** The source's columns under their names and in their order, and no others. */
  readonly sameColumns: boolean;
  readonly sameRows: boolean;
}

export type JsonObject = Readonly<Record<string, unknown>>;

/** Makes a library's description of the source true of the output. Undefined drops it, and readers then infer. */
export type Rewriter = (description: JsonObject, change: ColumnChange) => JsonObject | undefined;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function parseObject(text: string | undefined): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text ?? "null");
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A property that a user named, which may be one that every object inherits. */
export function own(object: JsonObject, name: string | undefined): unknown {
  return name !== undefined && Object.hasOwn(object, name) ? object[name] : undefined;
}
