import { jsonText } from "../json-text.js";
import { printable } from "../printable.js";

/** Values for people to read. Numbers are set to the right. */
export interface Grid {
  readonly header: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
  readonly footer?: string;
}

const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\p{Emoji_Presentation}]/u;

const isNumber = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";

function cellText(value: unknown, longest: number): string {
  if (value === null || value === undefined) return "NULL";
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  const plain = value instanceof Date ? value.toJSON() : value;
  const text = typeof plain === "string" || typeof plain === "number" ? String(plain) : jsonText(plain);
  const characters = Array.from(text.slice(0, 2 * longest + 2));
  return printable(characters.length > longest ? `${characters.slice(0, longest - 1).join("")}…` : characters.join(""));
}

function widthOf(text: string): number {
  return Array.from(text).reduce(
    (width, character) => width + (WIDE.test(character) ? 2 : /\p{Mn}/u.test(character) ? 0 : 1),
    0,
  );
}

export function textTable({ header, rows, footer }: Grid, longest = 60): string {
  const lines = [header, ...rows].map((row) => row.map((value) => cellText(value, longest)));
  const widths = header.map((_, column) =>
    lines.reduce((most, line) => Math.max(most, widthOf(line[column] ?? "")), 0),
  );
  const toRight = header.map((_, column) => rows.some((row) => isNumber(row[column])));
  const layOut = (line: readonly string[]): string =>
    line
      .map((text, column) => {
        const padding = " ".repeat((widths[column] ?? 0) - widthOf(text));
        return toRight[column] ? padding + text : text + padding;
      })
      .join("  ")
      .trimEnd();
  const [head = [], ...body] = lines;
  const table = header.length > 0 ? [head, widths.map((width) => "─".repeat(width)), ...body].map(layOut) : [];
  return [...table, ...(footer ? [footer] : [])].join("\n");
}

export function escapeHtml(text: string): string {
  // Notebooks typeset whatever stands between two dollar signs in one piece of text.
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`).replaceAll("$", "<span>$</span>");
}

export function htmlTable({ header, rows, footer }: Grid, longest = 200): string {
  const toRight = header.map((_, column) => rows.some((row) => isNumber(row[column])));
  const line = (tag: string, values: readonly unknown[]): string => {
    const cells = values.map((value, column) => {
      const style = `text-align:${toRight[column] ? "right" : "left"};overflow-wrap:break-word`;
      return `<${tag} style="${style}">${escapeHtml(cellText(value, longest))}</${tag}>`;
    });
    return `<tr>${cells.join("")}</tr>`;
  };
  const table = `<table><thead>${line("th", header)}</thead><tbody>${rows.map((row) => line("td", row)).join("")}</tbody></table>`;
  return footer ? `${table}<p>${escapeHtml(footer)}</p>` : table;
}
