import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from "yaml";
import { messageOf, UsageError } from "../errors.js";
import { listNames, suggest } from "../suggest.js";

export interface Entry {
  readonly key: string;
  /** For errors about the key. */
  readonly keyNode: unknown;
  readonly value: unknown;
}

/** A parsed YAML file, read node by node so that every error can give its line. */
export class YamlFile {
  readonly #path: string;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(path: string, text: string) {
    this.#path = path;
    // No excerpt in errors: the line may hold a secret.
    this.#document = parseDocument(text, { lineCounter: this.#lines, prettyErrors: false, intAsBigInt: true });
    const [problem] = [...this.#document.errors, ...this.#document.warnings];
    if (problem)
      throw new UsageError(
        `${path}:${this.#lines.linePos(problem.pos[0]).line}: this is not valid YAML: ${problem.message}.`,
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
    if (!target)
      throw this.error(node, `there is no anchor &${node.source}. Put a value that starts with * in quotes.`);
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
    if (!isScalar(node) || node.value === null)
      throw this.error(given, `${what} must be one value. If it holds \${…}, ": " or brackets, put it in quotes.`);
    return typeof node.value === "string" ? node.value : (node.source ?? "");
  }

  items(given: unknown, what: string): unknown[] {
    const node = this.#resolved(given);
    if (!isSeq(node)) throw this.error(given, `${what} must be a list, with "- " before each item.`);
    return node.items;
  }

  entries(given: unknown, what: string, known?: readonly string[]): Entry[] {
    const node = this.#resolved(given);
    if (!isMap(node)) throw this.error(given, `${what} must be written as "key: value" lines.`);
    return node.items.map(({ key: keyNode, value }) => {
      const key = this.text(keyNode, "a key");
      if (!known || known.includes(key)) return { key, keyNode, value };
      throw this.error(keyNode, `${what} has no key "${key}".${suggest(key, known)} Its keys: ${listNames(known)}.`);
    });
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
    return isNode(node) ? walk(node.toJS(this.#document)) : null;
  }
}
