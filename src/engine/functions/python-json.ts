const TOKEN = /[{}[\],:"]|[^\s{}[\],:"]+/g;

/**
 * Respells valid JSON as Python's `json.dumps(value, sort_keys=True, separators=(",", ":"))` would. It works on the
 * text because `JSON.parse` would round 64-bit integers, forget that 1.0 is a float, and refuse NaN.
 */
export function toPythonJson(json: string): string {
  let at = 0;

  function next(): string {
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(json);
    if (!token) throw new SyntaxError("the JSON ends too early.");
    at = token[0] === '"' ? endOfString(json, token.index) : TOKEN.lastIndex;
    return json.slice(token.index, at);
  }

  function items<Item>(closer: string, read: (token: string) => Item): Item[] {
    const found: Item[] = [];
    for (let token = next(); token !== closer; token = next()) if (token !== ",") found.push(read(token));
    return found;
  }

  function member(token: string): { key: Buffer; text: string } {
    const key = JSON.parse(token) as string;
    next();
    return { key: Buffer.from(key), text: `${spellString(key)}:${value(next())}` };
  }

  function value(token: string): string {
    if (token === "[") return `[${items("]", value).join(",")}]`;
    if (token === "{") {
      // UTF-8 sorts by code point, as Python does; JavaScript's strings do not.
      const members = items("}", member).sort((a, b) => a.key.compare(b.key));
      return `{${members.map(({ text }) => text).join(",")}}`;
    }
    if (token.startsWith('"')) return spellString(JSON.parse(token) as string);
    return /^-?\d+[.eE]/.test(token) ? spellFloat(Number(token)) : token;
  }

  return value(next());
}

function endOfString(json: string, start: number): number {
  for (let quote = json.indexOf('"', start + 1); quote >= 0; quote = json.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (json[quote - backslashes - 1] === "\\") backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  return json.length;
}

function spellString(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\u007f-\uffff]/g, escape);
}

/** Python's `repr`: JavaScript's digits, with other thresholds for the exponent, and always a point or an exponent. */
function spellFloat(number: number): string {
  if (Object.is(number, -0)) return "-0.0";
  const size = Math.abs(number);
  if (size !== 0 && (size < 1e-4 || size >= 1e16)) return number.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
  return Number.isInteger(number) ? `${number}.0` : String(number);
}
