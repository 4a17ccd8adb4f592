// What the ingest transforms' rows and options have in common.
import { hash } from "node:crypto";
import { option } from "../../src/authoring/index.js";

export const batchSize = option
  .integer(-1)
  .describe("Above 0, the documents of a folder or archive share output files, up to so many in each.");

/** A file for each input, or for each batch. */
export function outputOf({ batchSize: documents }: { batchSize: number }): {
  per: "input" | "folder";
  documents?: number;
} {
  return documents > 0 ? { per: "folder", documents } : { per: "input" };
}

export function sha256(data: string | Uint8Array): string {
  return hash("sha256", data);
}

/** In the shape of a random UUID, which DPK writes, but the same in every run. */
export function uuidOf(...parts: readonly (string | undefined)[]): string {
  const hex = sha256(JSON.stringify(parts));
  const variant = "89ab"[parseInt(hex.charAt(16), 16) & 3] ?? "8";
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export function codePoints(text: string): number {
  let count = text.length;
  for (const pair = /[\ud800-\udbff][\udc00-\udfff]/g; pair.test(text);) count--;
  return count;
}

/** Local, with microseconds and no zone, as Python writes it. */
export function now(): string {
  const time = new Date();
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().replace("Z", "000");
}

/** Where macOS puts a file's attributes in an archive, under that file's own name. */
export function isMacosLitter(name: string): boolean {
  return /(^|\/)(__MACOSX\/|\._[^/]*$)/.test(name);
}
