import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type Document,
  type YAMLError,
} from "yaml";
import { messageOf, UsageError } from "../errors.js";

export interface Entry {
  readonly key: string;
  /** For errors about the key. */
  readonly keyNode: unknown;
  readonly value: unknown;
}

const QUOTE_IT = 'Put a value in quotes if it holds ": " or ${…}, or starts with a symbol.';
/** The parser's own messages repeat pieces of the line, which may hold a secret. */
const CAUSES: Partial<Record<YAMLError["code"], string>> = {
  BAD_DQ_ESCAPE: "In double quotes a backslash starts an escape. Use single quotes.",
  DUPLICATE_KEY: "A key is given twice.",
  MISSING_CHAR: "A quote, bracket, comma, colon or dash is missing here or above.",
  MULTIPLE_DOCS: 'A second document starts here. Remove the "---".',
  TAB_AS_INDENT: "Indent with spaces, not with tabs.",
};

function causeOf({ code }: YAMLError, line: string): string {
  if (/[^\S \t]/.test(line)) return "The line holds a no-break space. Type a plain one.";
  if (line.startsWith("```")) return "Remove the ``` lines.";
  return CAUSES[code] ?? `Check the indentation, and that a space follows each colon and dash. ${QUOTE_IT}`;
}

/** A parsed YAML file, read node by node so that every error can give its line. */
export class YamlFile {
  readonly #path: string;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(path: string, text: string) {
    this.#path = path;
    this.#document = parseDocument(text, { lineCounter: this.#lines, prettyErrors: false, intAsBigInt: true });
    const [problem] = [...this.#document.errors, ...this.#document.warnings];
    if (!problem) return;
    const { line } = this.#lines.linePos(problem.pos[0]);
    throw new UsageError(
      `${path}:${line}: this is not valid YAML. ${causeOf(problem, text.split("\n")[line - 1] ?? "")}`,
    );
  }

  get root(): unknown {
    return this.#document.contents;
  }

  error(node: unknown, message: string): UsageError {
    return new UsageError(
      `${this.#path}:${this.#lines.linePos(isNode(node) ? (node.range?.[0] ?? 0) : 0).line || 1}: ${message}`,
    );
  }

  /** Runs `work`, and gives what it throws this node's line. */
  async at<Result>(node: unknown, work: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw messageOf(error).startsWith(`${this.#path}:`) ? error : this.error(node, messageOf(error));
    }
  }

  #resolved(node: unknown): unknown {
    if (!isAlias(node)) return node;
    const target = node.resolve(this.#document);
    if (!target) throw this.error(node, "no anchor has this name. Put a value that starts with * in quotes.");
    return target;
  }

  kindOf(given: unknown): "nothing" | "text" | "list" | "map" {
    const node = this.#resolved(given);
    if (isMap(node)) return "map";
    if (isSeq(node)) return "list";
    return isScalar(node) && node.value !== null ? "text" : "nothing";
  }

  /** A scalar as it was typed, so that `007` and `no` stay what they are until an option says what they mean. */
  text(given: unknown, what: string): string {
    const node = this.#resolved(given);
    if (this.kindOf(node) === "nothing") throw this.error(given, `${what} has no value.`);
    if (!isScalar(node)) throw this.error(given, `${what} must be one value. ${QUOTE_IT}`);
    return typeof node.value === "string" ? node.value : (node.source ?? "");
  }

  items(given: unknown, what: string): unknown[] {
    const node = this.#resolved(given);
    if (!isSeq(node)) throw this.error(given, `${what} must be a list, with "- " before each item.`);
    return node.items;
  }

  entries(given: unknown, what: string): Entry[] {
    const node = this.#resolved(given);
    if (!isMap(node))
      throw this.error(given, `${what} must be written as "key: value" lines, with a plain space after the colon.`);
    return node.items.map(({ key: keyNode, value }) => ({ key: this.text(keyNode, "a key").trim(), keyNode, value }));
  }

  /** Plain values, with `edit` applied to each string. */
  plain(given: unknown, edit: (text: string) => string): unknown {
    const node = this.#resolved(given);
    const walk = (value: unknown): unknown => {
      if (typeof value === "string") return edit(value);
      if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
      if (typeof value !== "object" || value === null) return value;
      return Array.isArray(value)
        ? value.map(walk)
        : Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, walk(inner)]));
    };
    if (!isNode(node)) return null;
    visit(node, { Alias: (_, alias) => void this.#resolved(alias) });
    return walk(node.toJS(this.#document));
  }
}
