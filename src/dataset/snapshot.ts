import { types } from "node:util";

/** A deep copy of plain values. `structuredClone` refuses Arrow's rows, and copies the whole pool behind a Buffer. */
export function snapshot(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isTypedArray(value)) return Uint8Array.prototype.slice.call(value);
  if (copies.has(value)) return copies.get(value);
  if (!Array.isArray(value) && Object.prototype.toString.call(value) !== "[object Object]") return value;
  const copy = (Array.isArray(value) ? [...(value as unknown[])] : { ...value }) as Record<string, unknown>;
  copies.set(value, copy);
  for (const [key, inner] of Object.entries(copy)) copy[key] = snapshot(inner, copies);
  return copy;
}
