const ESCAPES: Record<string, string> = { "\n": "\\n", "\t": "\\t", "\r": "\\r" };

/** Control characters in users' text could move a terminal's cursor, or worse. The escapes are JSON's, so a line of JSON keeps its meaning. */
export function printable(text: string): string {
  const code = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => ESCAPES[character] ?? code(character));
}

/** The same for a text of our own lines. */
export const printableLines = (text: string): string => text.split("\n").map(printable).join("\n");
