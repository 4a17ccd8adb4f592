/** The call was wrong: a flag, an option, a folder or some SQL. Nothing has been written. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** One input cannot be used. The message gives the cause and the remedy; whoever reports it adds the file's name. */
export class InputError extends Error {
  override readonly name = "InputError";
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
