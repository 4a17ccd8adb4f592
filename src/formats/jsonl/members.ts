// Finds the parts of a JSON object or array, each as it is spelt. The text must be valid JSON.

export interface Member {
  /** Empty for an element of an array. */
  readonly key: string;
  /** What stands before the value: the key as it is spelt, its colon and any blanks. */
  readonly label: string;
  readonly value: string;
}

const BLANKS = /[ \t\r\n]*/y;
const STRUCTURE = /["{}[\]]/g;
const END_OF_SCALAR = /[,}\] \t\r\n]|$/g;

function afterBlanks(text: string, from: number): number {
  BLANKS.lastIndex = from;
  BLANKS.test(text);
  return BLANKS.lastIndex;
}

/** The place after the first quote past `from` that has an even number of backslashes before it, or 0 without one. */
export function endOfString(text: string, from: number): number {
  for (let end = from, before; (before = end = text.indexOf('"', end + 1)) >= 0;) {
    while (text.charCodeAt(before - 1) === 0x5c) before--;
    if ((end - before) % 2 === 0) return end + 1;
  }
  return 0;
}

function endOfValue(text: string, from: number): number {
  if (!'"{['.includes(text.charAt(from))) {
    END_OF_SCALAR.lastIndex = from;
    return END_OF_SCALAR.exec(text)?.index ?? text.length;
  }
  let [at, depth] = [from, 0];
  do {
    STRUCTURE.lastIndex = at;
    const found = STRUCTURE.exec(text);
    if (!found) return text.length;
    if (found[0] === '"') at = endOfString(text, found.index) || text.length;
    else [at, depth] = [found.index + 1, depth + ("{[".includes(found[0]) ? 1 : -1)];
  } while (depth > 0);
  return at;
}

/** The members of an object or the elements of an array, and the comma between them, with the blanks that it has here. */
export function membersOf(text: string): { members: Member[]; comma: string } {
  const members: Member[] = [];
  let comma = ",";
  for (let at = afterBlanks(text, 1); at < text.length - 1;) {
    const endOfKey = text.startsWith("{") ? endOfString(text, at) : at;
    const start = endOfKey > at ? afterBlanks(text, text.indexOf(":", endOfKey) + 1) : at;
    const end = endOfValue(text, start);
    const key = endOfKey > at ? (JSON.parse(text.slice(at, endOfKey)) as string) : "";
    members.push({ key, label: text.slice(at, start), value: text.slice(start, end) });
    at = afterBlanks(text, afterBlanks(text, end) + 1);
    if (members.length === 1) comma = at < text.length ? text.slice(end, at) : text[start - 1] === " " ? ", " : ",";
  }
  return { members, comma };
}
