import { aboutFile } from "../../errors.js";
import { addTo, type Counters } from "../../plan/tasks.js";
import type { FileFailure, JobEvent } from "./events.js";

const MOST_NAMED = 20;

/** Replaces each secret, also as SQL and JSON spell it. */
export function redactor(secrets: readonly string[]): (text: string) => string {
  const spellings = secrets.flatMap((secret) => [
    secret,
    secret.replaceAll("'", "''"),
    JSON.stringify(secret).slice(1, -1),
  ]);
  if (spellings.length === 0) return (text) => text;
  const escaped = spellings.sort((a, b) => b.length - a.length).map((secret) => secret.replace(/[^\w]/g, "\\$&"));
  // One of a few letters is hidden only where it stands alone, or messages could not be read.
  const pattern = new RegExp(
    escaped.map((secret) => (secret.length < 4 ? `(?<!\\w)${secret}(?!\\w)` : secret)).join("|"),
    "g",
  );
  return (text) => text.replace(pattern, "[secret]");
}

/** A copy of plain data without the secrets, in its keys or in its strings. */
export function redacted<Value>(value: Value, redact: (text: string) => string): Value {
  if (typeof value === "string") return redact(value) as Value;
  if (Array.isArray(value)) return value.map((item: unknown) => redacted(item, redact)) as Value;
  if (Object.prototype.toString.call(value) !== "[object Object]") return value;
  return Object.fromEntries(
    Object.entries(value as object).map(([key, item]) => [redact(key), redacted<unknown>(item, redact)]),
  ) as Value;
}

/** The one way out for what a job has to say, so that no secret gets past. */
export class Reporter {
  /** By the input's name. */
  readonly failures = new Map<string, FileFailure & { readonly isUnreadable: boolean; readonly isMember?: true }>();
  readonly notices = new Set<string>();
  readonly redact: (text: string) => string;
  /** By kind of notice, the files that have had it. */
  readonly #named = new Map<string, Set<string>>();
  readonly #listener: (event: JobEvent) => void;
  /** What goes before an input's name. */
  prefix = "";
  /** Requests to stores that were tried again. */
  retries = 0;
  restarts = 0;
  readonly fastPaths: Counters = {};
  readonly fallbacks: Counters = {};
  readonly #isVerbose: boolean;
  #progress = { pass: 0, passes: 1, rows: 0, totalRows: 0, totalBytes: 0 };

  constructor(listener: (event: JobEvent) => void, redact: (text: string) => string, isVerbose = false) {
    this.#listener = listener;
    this.#isVerbose = isVerbose;
    this.redact = redact;
  }

  /** A sentence about an input, which it names as its user would. */
  about(file: string, clause: string): string {
    return this.redact(aboutFile(this.prefix + file, clause));
  }

  fail(file: string, clause: string, isUnreadable = false): void {
    if (this.failures.has(file)) return;
    const failure = { type: "failure", file, message: this.about(file, clause) } as const;
    this.failures.set(file, { ...failure, isUnreadable });
    this.#listener(failure);
  }

  /** One member of an archive has failed, and the rest of it stands. */
  refuse(member: string, clause: string): void {
    if (this.failures.has(member)) return;
    const failure = { type: "failure", file: member, message: this.about(member, clause) } as const;
    this.failures.set(member, { ...failure, isUnreadable: false, isMember: true });
    this.#listener(failure);
  }

  /** A job may have a million files that are alike, so only the first of one kind are named. */
  noticeAbout(file: string, clause: string): void {
    const kind = clause.replace(/\d+|".*"/g, "");
    const named = this.#named.get(kind) ?? new Set();
    this.#named.set(kind, named);
    if (named.size < MOST_NAMED) named.add(file);
    this.notice(
      named.has(file)
        ? this.about(file, clause)
        : `More files have notices like that of ${this.prefix}${[...named].at(-1) ?? ""}.`,
    );
  }

  notice(text: string): void {
    const message = this.redact(text);
    if (this.notices.has(message)) return;
    this.notices.add(message);
    this.#listener({ type: "notice", message });
  }

  /** As `notice`, but only the first few of one kind are told. */
  noticeOfKind(kind: string, text: string): void {
    const told = this.#named.get(kind) ?? new Set();
    if (told.size < MOST_NAMED) this.notice(text);
    this.#named.set(kind, told.size < MOST_NAMED ? told.add(text) : told);
  }

  /** A line for `--verbose`. It is told like a notice, but is not kept. */
  log(text: () => string): void {
    if (this.#isVerbose) this.#listener({ type: "notice", message: this.redact(text()) });
  }

  count({ fastPaths = {}, fallbacks = {} }: { fastPaths?: Counters; fallbacks?: Counters }): void {
    addTo(this.fastPaths, fastPaths);
    addTo(this.fallbacks, fallbacks);
    for (const [name, times] of Object.entries(fallbacks)) this.log(() => `Fallback ${name}: ${times}.`);
  }

  startJob(passes: number, totalBytes: number): void {
    this.#progress = { pass: 0, passes, rows: 0, totalRows: 0, totalBytes };
  }

  startPass(totalRows: number): void {
    const { pass, passes } = this.#progress;
    this.#progress = { ...this.#progress, pass: Math.min(passes, pass + 1), rows: 0, totalRows };
    this.advance(0);
  }

  advance(rows: number): void {
    const progress = this.#progress;
    progress.rows = Math.min(progress.totalRows, progress.rows + rows);
    const fraction =
      (progress.pass - 1 + (progress.totalRows > 0 ? progress.rows / progress.totalRows : 1)) / progress.passes;
    if (progress.pass > 0) this.#listener({ type: "progress", fraction, ...progress });
  }
}
