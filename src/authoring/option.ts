import { messageOf } from "../errors.js";
import type { TextValues } from "../plan/text-column.js";
import { suggest } from "../suggest.js";
import { parseLiteral } from "./literal.js";

interface Settings<Value> {
  /** How --help shows the value. */
  readonly type: string;
  /** Takes a typed value or a flag's text. Throws a clause that follows the option's name. */
  readonly read: (given: unknown) => Value;
  readonly required: boolean;
  readonly fallback?: Value;
  readonly help?: string;
  readonly secret?: boolean;
  readonly isSql?: boolean;
  /** Given if the option names the text. */
  readonly accepts?: TextValues;
}

/** One option of a transform. It gives the TypeScript type, the validation, the flag and the help. */
export class Option<Value, Required extends boolean = boolean, Given = Value> {
  /** @internal */
  readonly settings: Settings<Value>;
  /** For type inference only. */
  declare readonly types?: { value: Value; required: Required; given: Given };

  /** @internal */
  constructor(settings: Settings<Value>) {
    this.settings = settings;
  }

  /** The sentence that --help and the reference page show. */
  describe(help: string): Option<Value, Required, Given> {
    return new Option({ ...this.settings, help });
  }

  /** Lets the option be left out, as `undefined`. */
  optional(): Option<Value | undefined, false, Given> {
    return new Option<Value | undefined, false, Given>({ ...this.settings, required: false, fallback: undefined });
  }

  /** Keeps the value out of messages, `explain` and metadata.json. */
  secret(): Option<Value, Required, Given> {
    return new Option({ ...this.settings, secret: true });
  }

  /** Says that the value is SQL, so that a pipeline file's variables go into it as values. */
  sql(): Option<Value, Required, Given> {
    return new Option({ ...this.settings, isSql: true });
  }

  /** Reads the empty string as this value. */
  ifEmpty(value: Given): Option<Value, Required, Given> {
    return new Option({ ...this.settings, read: (given) => this.settings.read(given === "" ? value : given) });
  }

  /** Refuses values that fail the test. The rule follows the option's name: "must not be negative". */
  check(test: (value: NonNullable<Value>) => boolean, rule: string): Option<Value, Required, Given> {
    const read = (given: unknown): Value => {
      const value = this.settings.read(given);
      return test(value as NonNullable<Value>) ? value : refuse(rule);
    };
    return new Option({ ...this.settings, read });
  }
}

interface Maker<Value, Given = Value> {
  /** A required option. */
  (): Option<Value, true, Given>;
  /** An option with this default. */
  (fallback: Given): Option<Value, false, Given>;
}

function refuse(rule: string): never {
  throw new RangeError(rule);
}

function maker<Value, Given = Value>(type: string, read: (given: unknown) => Value): Maker<Value, Given> {
  const make = (fallback?: Given): Option<Value> =>
    new Option(
      fallback === undefined
        ? { type, read, required: true }
        : { type, read, required: false, fallback: read(fallback) },
    );
  return make as unknown as Maker<Value, Given>;
}

function readText(given: unknown): string {
  return typeof given === "string" ? given : refuse("must be a string");
}

function readBigint(given: unknown): bigint {
  if (typeof given === "bigint") return given;
  if (typeof given === "number" && Number.isSafeInteger(given)) return BigInt(given);
  if (typeof given === "string" && /^\s*[-+]?\d+(_\d+)*\s*$/.test(given)) return BigInt(given.replaceAll("_", ""));
  return refuse("must be a whole number");
}

function readInteger(given: unknown): number {
  const value = Number(readBigint(given));
  return Number.isSafeInteger(value) ? value : refuse("must lie between -2^53 and 2^53");
}

function readNumber(given: unknown): number {
  const value = typeof given === "string" && given.trim() !== "" ? Number(given) : given;
  return typeof value === "number" && Number.isFinite(value) ? value : refuse("must be a number");
}

function readBoolean(given: unknown): boolean {
  const word = ["string", "boolean", "number"].includes(typeof given) ? String(given).trim() : "";
  if (/^(true|t|yes|y|1)$/i.test(word)) return true;
  return /^(false|f|no|n|0)$/i.test(word) ? false : refuse("must be true or false");
}

function readLiteral(given: unknown, example: string): unknown {
  try {
    return typeof given === "string" ? parseLiteral(given) : given;
  } catch (error) {
    return refuse(`must be written like "${example}": ${messageOf(error)}`);
  }
}

function readList(given: unknown): readonly string[] {
  const list = readLiteral(given, "['a', 'b']");
  const isStrings = Array.isArray(list) && list.every((item) => typeof item === "string");
  return isStrings ? [...list] : refuse(`must be a list of strings, like "['a', 'b']"`);
}

function readWords(given: unknown): readonly string[] {
  return typeof given === "string" && !/^\s*[[(]/.test(given) ? (given.match(/[^\s,]+/g) ?? []) : readList(given);
}

function readPaths(given: unknown): readonly string[] {
  const isOne = typeof given === "string" && !/^\s*\[\s*['"\]]/.test(given);
  const paths = isOne ? [given] : readList(given);
  return paths.includes("") ? refuse("must not be an empty path") : paths;
}

function readRecord(given: unknown): Readonly<Record<string, unknown>> {
  const record = readLiteral(given, "{'key': 'value'}");
  const isRecord = typeof record === "object" && record !== null && !Array.isArray(record);
  return isRecord ? { ...record } : refuse(`must be a dictionary, like "{'key': 'value'}"`);
}

/**
 * The kinds of option. The argument is the default; without one the option is required.
 *
 * @example
 * options: { column: option.textColumn(), minWords: option.integer(50).describe("The fewest words to keep.") }
 */
export const option = {
  string: maker("text", readText),
  /** A column's name, or a path into a nested column, such as `metadata.url`. */
  column: maker("column", readText),
  /**
   * The column with the text. Left out, it is the job's text column; and if the job has none, `contents` or `text`,
   * whichever a file has. `fallback` wins in a file that has both. A column that holds no text is refused, unless
   * `accepts` says otherwise.
   */
  textColumn: (fallback: "contents" | "text" = "contents", accepts: TextValues = "text"): Option<string, false> =>
    new Option({ type: "column", read: readText, required: false, fallback, accepts }),
  /** A file or folder. In a pipeline file it starts from that file's folder. */
  path: maker("path", readText),
  /** One path or a list of them. Its flag may be repeated. */
  paths: maker<readonly string[], string | readonly string[]>("paths", readPaths),
  /** A name on the Hugging Face hub, or a folder. In a pipeline file a folder starts from that file's folder. */
  model: maker("model", readText),
  integer: maker("integer", readInteger),
  /** An integer of any size. */
  bigint: maker<bigint, bigint | number>("integer", readBigint),
  number: maker("number", readNumber),
  boolean: maker("boolean", readBoolean),
  /** A list of strings. */
  list: maker("list", readList),
  /** A list of plain words, which may also be written `a,b`. */
  words: maker<readonly string[], string | readonly string[]>("list", readWords),
  record: maker("dict", readRecord),
  /** One of some words, in any letter case. The first is the default. */
  choice<const Word extends string>(words: readonly [Word, ...Word[]]): Option<Word, false> {
    const read = (given: unknown): Word => {
      const typed = readText(given);
      const word = words.find((one) => one === typed) ?? words.find((one) => one.toLowerCase() === typed.toLowerCase());
      return word ?? refuse(`must be one of ${words.join(", ")}.${suggest(typed, words)}`);
    };
    return new Option({ type: words.join("|"), read, required: false, fallback: words[0] });
  },
};
