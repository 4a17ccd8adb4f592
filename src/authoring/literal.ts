export type Literal = string | number | bigint | boolean | null | Literal[] | { [key: string]: Literal };

const WORDS = new Map<string, Literal>([
  ["True", true],
  ["true", true],
  ["False", false],
  ["false", false],
  ["None", null],
  ["null", null],
]);
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", v: "\v", a: "\x07", "\n": "" };
const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-7]{1,3}|[^])/g;
const STRING = /([ru]?)('''|"""|'|")((?:\\[^]|[^\\])*?)\2/iy;
const NUMBER = /[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(e[-+]?\d+)?/iy;
const DEEPEST = 100;

function unescape(text: string, isJson: boolean): string {
  return text.replace(ESCAPE, (whole, code: string) => {
    if (/^[xuU]./.test(code)) return String.fromCodePoint(parseInt(code.slice(1), 16));
    if (/^[0-7]/.test(code)) return String.fromCodePoint(parseInt(code, 8));
    if ("\\'\"".includes(code) || (isJson && code === "/")) return code;
    // As in Python, an unknown escape keeps its backslash: regular expressions rely on it.
    return ESCAPES[code] ?? whole;
  });
}

/** Reads a Python or JSON literal. An error gives the place but never the text, which may hold a secret. */
export function parseLiteral(text: string): Literal {
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    while (/\s/.test(text.charAt(at))) at++;
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const fail = (wanted: string): never => {
    const hint = /[‘’“”]/.test(text.charAt(at)) ? " (that is a typographic quote; type a straight one)" : "";
    throw new SyntaxError(`expected ${wanted} at character ${at + 1}${hint}`);
  };
  const sequence = <Item>(close: RegExp, item: () => Item): { items: Item[]; comma: boolean } => {
    const items: Item[] = [];
    let comma = false;
    while (!take(close)) {
      if (items.length > 0 && !comma) fail("a comma or a closing bracket");
      items.push(item());
      comma = take(/,/y) !== null;
    }
    return { items, comma };
  };
  const value = (depth: number): Literal => {
    if (depth > DEEPEST) fail(`at most ${DEEPEST} levels of brackets`);
    const inner = (): Literal => value(depth + 1);
    if (take(/\[/y)) return sequence(/]/y, inner).items;
    if (take(/\(/y)) {
      const { items, comma } = sequence(/\)/y, inner);
      return items.length === 1 && !comma ? (items[0] ?? null) : items;
    }
    if (take(/\{/y)) {
      const entry = (): [string, Literal] => {
        const key = inner();
        if (typeof key === "object" || !take(/:/y)) return fail("a key and a colon");
        return [String(key), inner()];
      };
      return Object.fromEntries(sequence(/}/y, entry).items);
    }
    const string = take(STRING);
    if (string) return /r/i.test(string[1] ?? "") ? (string[3] ?? "") : unescape(string[3] ?? "", string[2] === '"');
    const digits = take(NUMBER)?.[0].replaceAll("_", "");
    if (digits !== undefined) {
      return /^[-+]?\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
    }
    const word = take(/(True|true|False|false|None|null)\b/y);
    return word ? (WORDS.get(word[0]) ?? null) : fail("a value, such as a string in quotes,");
  };

  const result = value(0);
  return take(/$/y) ? result : fail("the end");
}
