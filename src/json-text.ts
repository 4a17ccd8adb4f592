import { randomUUID } from "node:crypto";

/** JSON in which a bigint is a number with all its digits. `edit` gets every string, keys included. */
export function jsonText(value: unknown, indent?: number, edit = (text: string) => text): string {
  const mark = randomUUID();
  const replacer = (_: string, item: unknown): unknown => {
    if (typeof item === "bigint") return mark + String(item);
    if (typeof item === "string") return edit(item);
    if (item instanceof Uint8Array) return Buffer.from(item).toString("base64");
    if (typeof item !== "object" || item === null || Array.isArray(item)) return item;
    const entries: [unknown, unknown][] = item instanceof Map ? [...item] : Object.entries(item);
    return Object.fromEntries(entries.map(([key, inner]) => [edit(String(key)), inner]));
  };
  return JSON.stringify(value, replacer, indent).replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
}
