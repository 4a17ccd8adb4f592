import { setMaxListeners } from "node:events";
import { setTimeout } from "node:timers/promises";
import type { S3Client } from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import { InputError } from "../../errors.js";
import { Clients, SOCKETS } from "./clients.js";
import type { Sending } from "./exchange.js";
import {
  faultOf,
  isExpired,
  isTimeout,
  isTransient,
  isWrongRegion,
  S3Error,
  type Asked,
  type Fault,
} from "./faults.js";
import type { Server } from "./server.js";
import type { S3Settings } from "./settings.js";

const RETRIES = 10;
/** Each of these has cost a long wait already. */
const RETRIES_AFTER_TIMEOUT = 3;
const FIRST_PAUSE_MILLISECONDS = 50;
const LONGEST_PAUSE_MILLISECONDS = 3000;
/** An endpoint that has never answered is more likely wrong than busy, so it gets little patience. */
const UNANSWERED = { retries: 5, retriesAfterTimeout: 1, milliseconds: 4000 };
const RENEWALS = 3;
const REDIRECTS = 2;

export interface Request {
  readonly action: Asked["action"];
  readonly bucket: string;
  readonly signal?: AbortSignal;
}

/** One try of a request, with the reading of its body. */
export type Attempt<Result> = (client: S3Client, sending: Sending) => Promise<Result>;

/** Sends requests to one server: so many at a time, again after a fault that may pass, and to each bucket's region. */
export class Connection {
  readonly #settings: S3Settings;
  readonly #server: Server;
  readonly #onRetry: () => void;
  readonly #clients: Clients;
  /** Requests wait here rather than for a socket, where their time limits would run. */
  readonly #limit = pLimit(SOCKETS);
  readonly #closed = new AbortController();
  readonly #regions = new Map<string, string>();
  #hasAnswered = false;

  constructor(settings: S3Settings, server: Server, onRetry: () => void) {
    this.#settings = settings;
    this.#server = server;
    this.#onRetry = onRetry;
    this.#clients = new Clients(settings, server);
    setMaxListeners(0, this.#closed.signal);
  }

  async send<Result>({ action, bucket, signal }: Request, attempt: Attempt<Result>): Promise<Result> {
    const abortSignal = signal ? AbortSignal.any([signal, this.#closed.signal]) : this.#closed.signal;
    const spent = { retries: 0, timeouts: 0, renewals: 0, redirects: 0 };
    for (;;) {
      const region = this.#regions.get(bucket) ?? this.#server.region;
      const client = this.#clients.in(region);
      const keys = await this.#clients.keysOf(client);
      try {
        const result = await this.#limit(() => {
          abortSignal.throwIfAborted();
          const isHasty = !this.#hasAnswered && action !== "write";
          return attempt(client, { abortSignal, requestTimeout: isHasty ? UNANSWERED.milliseconds : undefined });
        });
        this.#hasAnswered = true;
        return result;
      } catch (error) {
        abortSignal.throwIfAborted();
        if (error instanceof InputError) throw error;
        const fault = faultOf(error);
        this.#hasAnswered ||= fault.status !== undefined;
        if (isWrongRegion(fault) && fault.region && fault.region !== region && spent.redirects++ < REDIRECTS) {
          this.#regions.set(bucket, fault.region);
          continue;
        }
        if (isExpired(fault) && keys && !this.#settings.keys && spent.renewals++ < RENEWALS)
          this.#clients.forget(client);
        else if (
          (isTimeout(fault) ? spent.timeouts++ : spent.retries) >= this.#retriesFor(fault) ||
          spent.retries >= RETRIES
        ) {
          const { isAnonymous } = this.#settings;
          const endpoint = this.#server.endpoint?.href.replace(/\/$/, "");
          // Some servers quote the request in their answer.
          const text = [keys?.accessKeyId, keys?.secretAccessKey, keys?.sessionToken].reduce<string>(
            (said, secret) => (secret ? said.replaceAll(secret, "[secret]") : said),
            fault.text,
          );
          throw new S3Error(
            { ...fault, text },
            { action, bucket, endpoint, region, isAnonymous, tries: spent.retries + 1 },
          );
        }
      }
      this.#onRetry();
      const longest = Math.min(LONGEST_PAUSE_MILLISECONDS, FIRST_PAUSE_MILLISECONDS * 2 ** spent.retries++);
      // By chance, so that requests that were throttled together do not come back together.
      await setTimeout((longest * (1 + Math.random())) / 2, undefined, { signal: abortSignal }).catch(() =>
        abortSignal.throwIfAborted(),
      );
    }
  }

  /** The same server and credentials, as DuckDB spells them. */
  async duckdbSecret(): Promise<Record<string, string | boolean>> {
    const { endpoint } = this.#server;
    // Inputs lie in one bucket, whose region is known once the first footer has been read.
    const region = [...this.#regions.values()].at(-1) ?? this.#server.region;
    const keys = await this.#clients.keysOf(this.#clients.in(region));
    return {
      type: "s3",
      // Empty ones too, or DuckDB would take them from AWS's variables.
      key_id: keys?.accessKeyId ?? "",
      secret: keys?.secretAccessKey ?? "",
      session_token: keys?.sessionToken ?? "",
      region,
      ...(endpoint && {
        endpoint: endpoint.host + endpoint.pathname.replace(/\/$/, ""),
        url_style: "path",
        use_ssl: endpoint.protocol === "https:",
      }),
    };
  }

  close(): void {
    this.#closed.abort(new Error("The S3 store is closed."));
    this.#clients.close();
  }

  #retriesFor(fault: Fault): number {
    // The client has set its clock by the answer.
    if (fault.code === "RequestTimeTooSkewed") return 1;
    if (!isTransient(fault)) return 0;
    if (this.#hasAnswered) return isTimeout(fault) ? RETRIES_AFTER_TIMEOUT : RETRIES;
    return isTimeout(fault) ? UNANSWERED.retriesAfterTimeout : UNANSWERED.retries;
  }
}
