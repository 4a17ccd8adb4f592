import { setMaxListeners } from "node:events";
import http, { type IncomingHttpHeaders } from "node:http";
import https from "node:https";
import { pipeline, type Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { codeOf, InputError } from "../../errors.js";
import { quoted, refusalOf, type Answer, type Purpose } from "./refusal.js";
import type { HubSettings } from "./settings.js";

const TRIES = 8;
/** An endpoint that has never answered is more likely wrong than busy. */
const FIRST_CONTACT = { tries: 3, idleMs: 10_000 };
const IDLE_MS = 120_000;
const FIRST_WAIT_MS = 200;
/** The hub counts requests in windows of five minutes. */
const LONGEST_WAIT_MS = 330_000;
const REDIRECTS = 8;
const SOCKETS = 16;
/** 409 and 412 are the hub's answers to a commit that met another. */
const PASSING_STATUSES = [408, 409, 412, 429, 500, 502, 503, 504];
const PASSING_FAULTS = /^(ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|ENOTFOUND|E(HOST|NET)UNREACH|ERR_STREAM_PREMATURE_CLOSE)$/;

export interface Call {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** A stream is opened anew for each try. */
  readonly body?: string | { readonly length: number; open(): Readable };
  /** The URL carries its own permission, and storage refuses a second one. */
  readonly isSigned?: boolean;
  readonly signal?: AbortSignal;
}

export interface Reply extends Answer {
  /** Where the redirects ended. */
  readonly url: URL;
  /** Those of the answer before any redirect. */
  readonly firstHeaders: IncomingHttpHeaders;
}

function askedWaitMs({ headers, status }: Answer): number {
  const window = status === 429 ? /\bt=(\d+)/.exec(String(headers.ratelimit))?.[1] : undefined;
  const asked = headers["retry-after"] ?? window ?? "0";
  return (/^[\d.]+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now()) || 0;
}

/** HTTP for the hub. It is on `node:http`, since `fetch` keeps a copy of a streamed body until the request ends. */
export class HubClient {
  readonly endpoint: string;
  readonly #origin: string;
  readonly #token: string | undefined;
  readonly #onRetry: () => void;
  readonly #closed = new AbortController();
  readonly #agents = {
    http: new http.Agent({ keepAlive: true, maxSockets: SOCKETS, timeout: IDLE_MS }),
    https: new https.Agent({ keepAlive: true, maxSockets: SOCKETS, timeout: IDLE_MS }),
  };
  #hasAnswered = false;

  constructor({ endpoint, token }: HubSettings, onRetry: () => void) {
    this.endpoint = endpoint;
    this.#origin = new URL(endpoint).origin;
    this.#token = token;
    this.#onRetry = onRetry;
    setMaxListeners(0, this.#closed.signal);
  }

  get hasToken(): boolean {
    return this.#token !== undefined;
  }

  quote(words: unknown): string {
    return quoted(words, this.#token);
  }

  /** Gives a successful answer with its whole body, or throws a clause. */
  async send(url: string | URL, purpose: Purpose, call: Call = {}): Promise<Reply> {
    const signal = call.signal ?? this.#closed.signal;
    for (let tries = 1; ; tries++) {
      this.#closed.signal.throwIfAborted();
      let waitMs = FIRST_WAIT_MS * 2 ** (tries - 1) * (0.5 + Math.random());
      const reply = await this.#follow(new URL(url), { ...call, signal }).catch((error: unknown) => {
        signal.throwIfAborted();
        const code = codeOf(error);
        if (code === undefined || (error as { path?: string }).path !== undefined) throw error;
        if (PASSING_FAULTS.test(code) && tries < (this.#hasAnswered ? TRIES : FIRST_CONTACT.tries)) return undefined;
        throw new InputError(
          `the request to ${new URL(url).origin} failed (${code}). Check HF_ENDPOINT and the network.`,
        );
      });
      if (reply) {
        if (reply.status < 300) return reply;
        waitMs = Math.max(waitMs, askedWaitMs(reply));
        if (!PASSING_STATUSES.includes(reply.status) || tries >= TRIES || waitMs > LONGEST_WAIT_MS) {
          const isStorage = call.isSigned === true || reply.url.origin !== this.#origin;
          throw refusalOf(reply, purpose, this.#token, isStorage ? reply.url.host : undefined);
        }
      }
      this.#onRetry();
      await setTimeout(waitMs, undefined, { signal });
    }
  }

  /** Posts `value` as JSON if there is one. */
  async json(url: string, purpose: Purpose, value?: unknown, call: Call = {}): Promise<unknown> {
    const headers = { "content-type": "application/json", ...call.headers };
    const post = value === undefined ? call : { ...call, method: "POST", headers, body: JSON.stringify(value) };
    return this.#parse(await this.send(url, purpose, post));
  }

  /** What the functions of `@huggingface/hub` need to go through this client. They never see the token. */
  forLibrary(purpose: Purpose, signal?: AbortSignal): { hubUrl: string; fetch: typeof fetch } {
    return {
      hubUrl: this.endpoint,
      fetch: async (url, { method, headers, body } = {}) => {
        const call = { method, headers, body, signal } as Call;
        const reply = await this.send(url as string, purpose, call);
        return Response.json(this.#parse(reply), { headers: { link: reply.headers.link?.toString() ?? "" } });
      },
    };
  }

  close(): void {
    this.#closed.abort();
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  #parse({ body }: Answer): unknown {
    try {
      return JSON.parse(body.toString());
    } catch {
      throw new InputError(`${this.endpoint} does not answer as a Hugging Face hub does. Check HF_ENDPOINT.`);
    }
  }

  async #follow(start: URL, call: Call): Promise<Reply> {
    let firstHeaders: IncomingHttpHeaders | undefined;
    for (let url = start, hops = 0; hops <= REDIRECTS; hops++) {
      const headers = Object.entries(call.headers ?? {}).filter(
        ([name]) => url.origin === start.origin || name.toLowerCase() !== "authorization",
      );
      if (this.#token !== undefined && url.origin === this.#origin && !call.isSigned)
        headers.push(["authorization", `Bearer ${this.#token}`]);
      const answer = await this.#exchange(url, { ...call, headers: Object.fromEntries(headers) });
      this.#hasAnswered = true;
      firstHeaders ??= answer.headers;
      const { location } = answer.headers;
      if (answer.status < 300 || answer.status >= 400 || location === undefined)
        return { ...answer, url, firstHeaders };
      url = new URL(location, url);
    }
    throw new InputError(`the hub redirected more than ${REDIRECTS} times. Check HF_ENDPOINT.`);
  }

  #exchange(url: URL, { method, headers, body, signal }: Call): Promise<Answer> {
    const isSecure = url.protocol === "https:";
    const length = typeof body === "string" ? Buffer.byteLength(body) : body?.length;
    return new Promise((resolve, reject) => {
      const request = (isSecure ? https : http).request(url, {
        method,
        signal,
        agent: isSecure ? this.#agents.https : this.#agents.http,
        timeout: this.#hasAnswered ? IDLE_MS : FIRST_CONTACT.idleMs,
        headers: { "user-agent": "dpk-sql", ...headers, ...(length !== undefined && { "content-length": length }) },
      });
      request.on("error", reject).on("timeout", () => {
        request.destroy(Object.assign(new Error("No answer came."), { code: "ETIMEDOUT" }));
      });
      request.on("response", (response) => {
        const chunks: Buffer[] = [];
        response.on("error", reject).on("data", (chunk: Buffer) => chunks.push(chunk));
        response.on("end", () => {
          resolve({ status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) });
          // An upload that is refused early would otherwise keep its socket.
          if (!request.writableEnded) request.destroy();
        });
      });
      if (typeof body === "object") pipeline(body.open(), request, (error) => error && reject(error));
      else request.end(body);
    });
  }
}
