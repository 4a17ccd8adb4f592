// GET requests, with redirects and retries. It is on `node:http`, since `fetch` decompresses a body, which moves its ranges.
import { setMaxListeners } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { unescape } from "node:querystring";
import { setTimeout } from "node:timers/promises";
import { codeOf, InputError, UsageError } from "../../errors.js";
import type { StoreSettings } from "../store.js";

const TRIES = 8;
/** A server that has never answered is more likely wrong than busy. */
const FIRST_CONTACT = { tries: 3, idleMs: 15_000 };
const IDLE_MS = 60_000;
const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 120_000;
const REDIRECTS = 10;
const REDIRECTING_STATUSES = [301, 302, 303, 307, 308];
const PASSING_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const PASSING_FAULTS = /^(ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(HOST|NET)UNREACH|ERR_STREAM_PREMATURE_CLOSE)$/;
const SETTINGS = ["token", "credentials", "query", "anonymous"];

/** Shared, since a list of signed URLs has a client for each. */
const AGENTS = { http: new http.Agent({ keepAlive: true }), https: new https.Agent({ keepAlive: true }) };

function askedWaitMs({ headers }: IncomingMessage): number {
  const asked = headers["retry-after"] ?? "0";
  return (/^[\d.]+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now()) || 0;
}

function authorizationOf({ token, credentials }: StoreSettings): string | undefined {
  if (typeof token === "string") return `Bearer ${token.trim()}`;
  if (typeof credentials !== "string") return undefined;
  return `Basic ${Buffer.from(unescape(credentials.includes(":") ? credentials : `${credentials}:`)).toString("base64")}`;
}

function networkFault(url: URL, code: string): InputError {
  const remedy = /CERT|SIGNATURE/.test(code)
    ? "If you trust its certificate, name the authority's file in NODE_EXTRA_CA_CERTS."
    : "Check the address and the network.";
  return new InputError(`the request to ${url.origin} failed (${code}). ${remedy}`);
}

/** A clause for an answer that is no file. It quotes nothing of the answer, which may repeat a secret. */
export function refusalOf({ statusCode: status = 0 }: IncomingMessage): InputError {
  let remedy = "Check the URL.";
  if (status === 401 || status === 403) remedy = "Check the URL's password or signature, or give the store a token.";
  else if (PASSING_STATUSES.includes(status)) remedy = "Run the job again later, with --resume or fewer --workers.";
  return new InputError(`its server answers ${status} ${http.STATUS_CODES[status] ?? "(unknown)"}. ${remedy}`);
}

export class HttpClient {
  readonly #authorization: string | undefined;
  readonly #query: string;
  readonly #onRetry: () => void;
  readonly #closed = new AbortController();
  #hasAnswered = false;

  constructor(settings: StoreSettings, onRetry: () => void) {
    const unknown = Object.keys(settings).find((key) => !SETTINGS.includes(key));
    if (unknown !== undefined)
      throw new UsageError(`The store for https:// has no setting "${unknown}". It has: token.`);
    this.#authorization = authorizationOf(settings);
    this.#query = typeof settings.query === "string" ? `?${settings.query}` : "";
    this.#onRetry = onRetry;
    setMaxListeners(0, this.#closed.signal);
  }

  /** Lends `use` the answer to a request for these bytes. If its body breaks off, all of it is tried again. */
  async get<Result>(
    location: string,
    range: string | undefined,
    use: (response: IncomingMessage) => Promise<Result>,
  ): Promise<Result> {
    const text = location.replaceAll("#", "%23") + this.#query;
    if (!URL.canParse(text)) throw new InputError("it is no valid URL. Check its host and port.");
    const [url, { signal }] = [new URL(text), this.#closed];
    for (let tries = 1; ; tries++) {
      let waitMs = FIRST_WAIT_MS * 2 ** (tries - 1) * (0.5 + Math.random());
      let response: IncomingMessage | undefined;
      try {
        response = await this.#follow(url, range);
        if (!PASSING_STATUSES.includes(response.statusCode ?? 0)) return await use(response);
        waitMs = Math.max(waitMs, askedWaitMs(response));
        if (tries >= TRIES || waitMs > LONGEST_WAIT_MS) throw refusalOf(response);
      } catch (error) {
        signal.throwIfAborted();
        const code = codeOf(error);
        // A full disk is no fault of the network.
        if (code === undefined || /^E(NOSPC|DQUOT|FBIG)$/.test(code)) throw error;
        if (!PASSING_FAULTS.test(code) || tries >= (this.#hasAnswered ? TRIES : FIRST_CONTACT.tries))
          throw networkFault(url, code);
      } finally {
        // A body that nobody has read may be a whole large file.
        if (response?.complete) response.resume();
        else response?.destroy();
      }
      this.#onRetry();
      await setTimeout(waitMs, undefined, { signal });
    }
  }

  close(): void {
    this.#closed.abort();
  }

  async #follow(start: URL, range: string | undefined): Promise<IncomingMessage> {
    for (let url = start, hops = 0; hops <= REDIRECTS; hops++) {
      const response = await this.#request(url, {
        "user-agent": "dpk-sql",
        "accept-encoding": "identity",
        ...(range !== undefined && { range }),
        ...(this.#authorization !== undefined && url.origin === start.origin && { authorization: this.#authorization }),
      });
      this.#hasAnswered = true;
      const { location } = response.headers;
      if (!REDIRECTING_STATUSES.includes(response.statusCode ?? 0) || location === undefined) return response;
      response.resume();
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || ![url.protocol, "https:"].includes(next.protocol))
        throw new InputError("its server redirects to an address that is not https://. Name that address yourself.");
      url = next;
    }
    throw new InputError(`its server redirects more than ${REDIRECTS} times. Check the URL.`);
  }

  #request(url: URL, headers: Readonly<Record<string, string>>): Promise<IncomingMessage> {
    const [library, agent] = url.protocol === "https:" ? [https, AGENTS.https] : [http, AGENTS.http];
    const timeout = this.#hasAnswered ? IDLE_MS : FIRST_CONTACT.idleMs;
    return new Promise((resolve, reject) => {
      const request = library.get(url, { headers, agent, timeout, signal: this.#closed.signal }, resolve);
      request.on("error", reject).on("timeout", () => {
        request.destroy(Object.assign(new Error("No answer came."), { code: "ETIMEDOUT" }));
      });
    });
  }
}
