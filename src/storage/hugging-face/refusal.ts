import { STATUS_CODES, type IncomingHttpHeaders } from "node:http";
import { InputError } from "../../errors.js";
import type { Address } from "./address.js";

const QUOTED_CHARACTERS = 300;

/** What a request is for, so that a refusal can say what to do. */
export interface Purpose extends Omit<Address, "path"> {
  readonly isWrite?: boolean;
}

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** An answer with a failing status. The message is a clause, and holds no URL: a signed one is a secret too. */
export class Refusal extends InputError {
  constructor(
    message: string,
    readonly status: number,
    /** The hub's `X-Error-Code`. */
    readonly reason: string | undefined,
  ) {
    super(message);
  }
}

export function isRefusal(error: unknown, reason: "EntryNotFound" | "RevisionNotFound"): boolean {
  return error instanceof Refusal && error.reason === reason;
}

/** A server's own words, made fit for a message. */
export function quoted(words: unknown, token: string | undefined): string {
  if (typeof words !== "string") return "";
  const safe = (token ? words.replaceAll(token, "***") : words).replace(/(https?:\/\/[^\s?]*)\?\S*/g, "$1");
  const line = safe.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line && `: ${line.slice(0, QUOTED_CHARACTERS).replace(/\.$/, "")}`;
}

function wordsOf({ headers, body }: Answer): unknown {
  try {
    return (JSON.parse(body.toString()) as { error?: unknown }).error ?? headers["x-error-message"];
  } catch {
    return headers["x-error-message"];
  }
}

function clauseOf(answer: Answer, reason: string | undefined, purpose: Purpose, token?: string): string | undefined {
  const { status } = answer;
  const { dataset, revision, isWrite } = purpose;
  const said = `${status}${quoted(wordsOf(answer), token)}`;
  const access = isWrite ? "write to" : "read";
  const setToken = `Set HF_TOKEN to a token that may ${access} it`;
  if (reason === "GatedRepo")
    return `the dataset ${dataset} is gated (${status}). Accept its terms on the hub. ${setToken}.`;
  if (reason === "RevisionNotFound")
    return `the dataset ${dataset} has no branch, tag or commit "${revision}" (${status}). Check the name, or create the branch on the hub.`;
  if (reason === "EntryNotFound") return `the dataset ${dataset} has no such file at "${revision}" (${status}).`;
  // To a stranger, the hub does not tell a private dataset from one that is not there.
  if (status === 401 && token === undefined)
    return `the dataset ${dataset} does not exist or needs a token (401). Check its name. ${setToken}.`;
  if (reason === "RepoNotFound")
    return `the dataset ${dataset} does not exist, or the token may not see it (${status}). Check its name, or create it on the hub.`;
  if (status === 401) return `the hub does not accept the token for ${dataset} (${said}). ${setToken}.`;
  if (status === 403) return `the hub does not let this token ${access} ${dataset} (${said}). ${setToken}.`;
  if (status === 404) return `the hub does not know ${dataset} (${said}). Check its name, and HF_ENDPOINT.`;
  return undefined;
}

/** `storageHost` is given if the answer is not the hub's own, but that of the storage to which it referred. */
export function refusalOf(answer: Answer, purpose: Purpose, token: string | undefined, storageHost?: string): Refusal {
  const { status, headers } = answer;
  const reason = headers["x-error-code"]?.toString();
  const who = storageHost === undefined ? "the hub" : `the hub's storage at ${storageHost}`;
  const remedy = status === 429 || status >= 500 ? " Run the job again later, with --resume." : "";
  const plain = `${who} answered ${status} ${STATUS_CODES[status] ?? ""}${quoted(wordsOf(answer), token)}.${remedy}`;
  const clause = storageHost === undefined ? clauseOf(answer, reason, purpose, token) : undefined;
  return new Refusal(clause ?? plain, status, reason);
}
