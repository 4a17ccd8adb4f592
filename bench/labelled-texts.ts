import { readFileSync } from "node:fs";
import { packageFile } from "../src/package-files.js";

const MARK = /⟦(\w+) ([^⟧]*)⟧/g;

export interface Labelled {
  readonly contents: string;
  /** The text with each marked part replaced by its type in angle brackets. */
  readonly expected: string;
}

export function labelledTexts(): Labelled[] {
  const text = readFileSync(packageFile("bench/personal-information.txt"), "utf8").replaceAll("…", "a1B2c3".repeat(6));
  const lines = text.split("\n").filter((line) => /^[^#]/.test(line));
  return lines.map((line) => ({ contents: line.replace(MARK, "$2"), expected: line.replace(MARK, "<$1>") }));
}

/** What a redacted text has replaced, each as `TYPE start,end`. */
export function spansOf(contents: string, redacted: string): string[] {
  const parts = redacted.split(/<([A-Z_]+)>/);
  const pattern = parts.map((part, at) => (at % 2 ? "(.+?)" : part.replace(/\W/g, "\\$&"))).join("");
  const [, ...spans] = new RegExp(`^${pattern}$`, "d").exec(contents)?.indices ?? [];
  return spans.map((span, at) => `${parts[2 * at + 1] ?? ""} ${String(span)}`);
}
