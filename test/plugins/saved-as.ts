/** One text as editors and shells save it. */
export const SAVED_AS: [string, (text: string) => string | Uint8Array][] = [
  ["UTF-8 with a byte-order mark", (text) => `\uFEFF${text}`],
  ["Windows line endings", (text) => text.replaceAll("\n", "\r\n")],
  ["old Mac line endings", (text) => text.replaceAll("\n", "\r")],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["big-endian UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
];
