import type { LeafType } from "../types/leaf-type.js";
import type { Shape } from "../types/shape.js";
import { isObject, own, parseObject, type Rewriter } from "./column-change.js";
import { valueOf, type Entry } from "./entries.js";

const DTYPES: Partial<Record<LeafType["kind"], string>> = {
  null: "null",
  boolean: "bool",
  float: "float32",
  double: "float64",
  string: "string",
  binary: "binary",
  date: "date32",
};

/** The names that the numbers in a column stand for, as JSON, if `datasets` has stored any at any depth. */
export function classLabelsOf(entries: readonly Entry[], column: string): string | undefined {
  const { info } = parseObject(valueOf(entries, "huggingface")) ?? {};
  const labelsIn = (feature: unknown): unknown[] => {
    if (typeof feature !== "object" || feature === null) return [];
    return isObject(feature) && feature._type === "ClassLabel"
      ? [feature.names]
      : Object.values(feature).flatMap(labelsIn);
  };
  const labels = isObject(info) && isObject(info.features) ? labelsIn(own(info.features, column)) : [];
  return labels.length > 0 ? JSON.stringify(labels) : undefined;
}

/** Older releases of `datasets` take the features for the whole schema, so computed columns are described too. */
export const rewriteHuggingFace: Rewriter = (description, { columns, sameColumns, sameRows }) => {
  // The fingerprint keys a cache of results, and so stands for the content.
  const common = sameColumns && sameRows ? description : { ...description, fingerprint: undefined };
  const { info } = description;
  if (!isObject(info) || !isObject(info.features)) return common;
  if (sameColumns && !columns.some(({ altered }) => altered)) return common;
  const known = info.features;
  const features = columns.map(
    ({ name, formerName, altered, shape }) =>
      [name, (altered ? undefined : own(known, formerName)) ?? featureOf(shape)] as const,
  );
  return { ...common, info: { ...info, features: Object.fromEntries(features) } };
};

/** Undefined, which JSON leaves out, for a type that has no feature. */
function featureOf(shape: Shape): unknown {
  if (shape.kind === "leaf") {
    const dtype = dtypeOf(shape.type);
    return dtype && { dtype, _type: "Value" };
  }
  const features = shape.children.map(featureOf);
  if (shape.kind === "map" || features.includes(undefined)) return undefined;
  // A JSON list is the one spelling of a list that all releases read alike.
  if (shape.kind === "list") return features;
  return Object.fromEntries(shape.children.map(({ name }, index) => [name, features[index]]));
}

function dtypeOf(type: LeafType): string | undefined {
  switch (type.kind) {
    case "integer":
      return `${type.signed ? "" : "u"}int${type.bits}`;
    case "decimal":
      return `decimal${type.precision > 38 ? 256 : 128}(${type.precision}, ${type.scale})`;
    case "time":
      return `time${type.unit === "ms" ? 32 : 64}[${type.unit}]`;
    case "timestamp":
      return `timestamp[${type.unit}${type.utc ? ", tz=UTC" : ""}]`;
    default:
      return DTYPES[type.kind];
  }
}
