const BUG = "This is a bug in dpk-sql, and no fault of your input.";
const FRAME = /^\s+at /;
/** The folder of the compiled package, whether this module is bundled or not. */
const OWN_CODE = new URL("..", import.meta.url);

/** The call was wrong: a flag, an option, a folder or some SQL. Nothing has been written. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** One input cannot be used. The message gives the cause and the remedy; whoever reports it adds the file's name. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** A fault of dpk-sql itself. It ends the job, and its stack is shown. */
export class InternalError extends Error {
  override readonly name = "InternalError";

  /** `stack` is that of the error that was first thrown, if this one stands for another. */
  constructor(what: string, stack?: string) {
    super(what.startsWith(BUG) ? what : `${BUG} Please report it, with the stack below. ${what}`);
    const frames = stack?.split("\n").filter((line) => FRAME.test(line));
    if (frames) this.stack = [`${this.name}: ${this.message}`, ...frames].join("\n");
  }
}

/** A value that an invariant of the engine promises. */
export function defined<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new InternalError("A value that must exist is missing.");
  return value;
}

/** The error as an InternalError if it is a fault of ours. A TypeError is one if our own code has thrown it. */
export function bugIn(error: unknown): InternalError | undefined {
  if (error instanceof InternalError) return error;
  if (!(error instanceof TypeError || error instanceof ReferenceError)) return undefined;
  // Node's own modules also throw TypeErrors for bad data, such as text that is not UTF-8, and for a failed request.
  if (error.cause !== undefined || !/^(ERR_INVALID_ARG_TYPE)?$/.test(codeOf(error) ?? "")) return undefined;
  const frame = error.stack
    ?.split("\n")
    .find((line) => FRAME.test(line) && /:\d+\)?$/.test(line) && !line.includes("node:"));
  const isOurs = [OWN_CODE.href, decodeURIComponent(OWN_CODE.pathname)].some((folder) => frame?.includes(folder));
  return isOurs ? new InternalError(`${error.name}: ${error.message}`, error.stack) : undefined;
}

/** Whoever is about to blame an error on an input or a call calls this first. */
export function rethrowBug(error: unknown): void {
  const bug = bugIn(error);
  if (bug) throw bug;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a failed system call, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A failed system call's cause in words, without the call and its paths: "permission denied". */
export function causeOf(error: unknown): string {
  rethrowBug(error);
  return /^E[A-Z]+: ([^,]+),/.exec(messageOf(error))?.[1] ?? messageOf(error).replace(/\.$/, "");
}

/** Joins a file's name and a clause about it into a sentence. */
export function aboutFile(file: string, clause: string): string {
  return clause.startsWith("it ") ? file + clause.slice(2) : `${file}: ${clause}`;
}

/** As Node and DuckDB word it. A cell that holds the same words does not count: a message has it in single quotes. */
const NO_ROOM =
  /^[^']*(?:\bE(?:NOSPC|DQUOT|FBIG): |IO Error: Could not [^"]*"[^]*": )(no space left on device|disk quota exceeded|file too large)/i;

/** Why a write failed, if it was for want of room. That is the fault of no input, and ends the job. */
export function lackOfRoom(error: unknown): string | undefined {
  return NO_ROOM.exec(messageOf(error))?.[1]?.toLowerCase();
}
