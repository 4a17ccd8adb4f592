import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import duckdb from "@duckdb/node-bindings";
import { UsageError } from "../../errors.js";
import type { TaskEvent } from "../../plan/tasks.js";
import { quoteText } from "../../sql-text.js";
import { schemeOf } from "../../storage/store.js";
import type { Stores } from "../../storage/stores.js";
import type { Database } from "../duckdb/database.js";
import { sqlMessage } from "../sql/sql-errors.js";

export const REPOSITORY = "http://extensions.duckdb.org";
/** DuckDB's own download waits minutes for a network that drops packets, so a short request goes first. */
const PROBE_MILLISECONDS = 2000;
const WITHOUT =
  "DuckDB's httpfs extension cannot be downloaded, so whole files are fetched rather than the parts that are needed. " +
  `To use it offline, get it for DuckDB ${duckdb.library_version()} and name its file with --httpfs; --httpfs off hides this.`;
/** After so many failed scans in a row the cause is no passing one: say, a certificate that only Node trusts. */
const FAULTS_IN_A_ROW = 3;
/** Any fault makes the worker fetch the file through the store, which has the retries and the good messages. */
const SETTINGS = [
  "http_retries = 0",
  "http_timeout = 20",
  "http_keep_alive = true",
  // Without it a key with `[` or `*` is a glob, and another object is read in silence.
  "s3_url_compatibility_mode = true",
]
  // For every connection: a stream has one of its own.
  .map((setting) => `SET GLOBAL ${setting}`)
  .join("; ");

/** Downloads one of DuckDB's extensions into DuckDB's own folder. */
export async function installExtension(database: Database, name: string, repository: string): Promise<void> {
  await fetch(repository, { method: "HEAD", redirect: "manual", signal: AbortSignal.timeout(PROBE_MILLISECONDS) });
  await database.run(`INSTALL ${name} FROM ${quoteText(repository)}`);
}

/** What this class needs of its worker. */
interface HttpfsContext {
  readonly stores: Stores;
  readonly database: Database;
  readonly emit: (event: TaskEvent) => void;
}

/** DuckDB's extension for ranged scans of S3, loaded when a scan first wants it. */
export class Httpfs {
  readonly #context: HttpfsContext;
  /** A file, the URL of a repository, "off", or nothing for DuckDB's own repository. */
  readonly #origin: string | undefined;
  readonly #secrets = new Map<string, string>();
  #loaded: Promise<boolean> | undefined;
  #faults = 0;

  constructor(context: HttpfsContext, origin: string | undefined) {
    this.#context = context;
    this.#origin = origin;
  }

  /** Readies DuckDB to scan a location, and says whether it can. */
  async canScan(location: string): Promise<boolean> {
    if (this.#faults >= FAULTS_IN_A_ROW) return false;
    const { stores, database } = this.#context;
    const store = await stores.of(location);
    if (!store.httpfsSecret || !(await (this.#loaded ??= this.#load()))) return false;
    const { folder } = stores.mountOf(location);
    const settings = Object.entries({ ...(await store.httpfsSecret()), scope: folder })
      .map(([key, value]) => `${key.replace(/\W/g, "")} ${typeof value === "string" ? quoteText(value) : value}`)
      .join(", ");
    if (this.#secrets.get(folder) === settings) return true;
    try {
      // Past the transcript, which `explain` prints.
      await database.run(`CREATE OR REPLACE TEMPORARY SECRET dpk_${hash("sha256", folder).slice(0, 16)} (${settings})`);
    } catch {
      // DuckDB's message would quote the statement.
      return false;
    }
    this.#secrets.set(folder, settings);
    return true;
  }

  noteScan(outcome: "done" | "fault"): void {
    this.#faults = outcome === "fault" ? this.#faults + 1 : 0;
  }

  async #load(): Promise<boolean> {
    const origin = this.#origin ?? REPOSITORY;
    if (origin === "off") return false;
    const load = (extension: string): Promise<number> =>
      this.#context.database.run(`LOAD ${quoteText(extension)}; ${SETTINGS}`);
    if (schemeOf(origin) === undefined) {
      await load(origin).catch((error: unknown) => {
        throw new UsageError(
          `The httpfs extension ${origin} ${existsSync(origin) ? `cannot be loaded: ${sqlMessage(error)}` : "does not exist."}`,
        );
      });
      return true;
    }
    try {
      await load("httpfs").catch(async () => {
        await installExtension(this.#context.database, "httpfs", origin);
        await load("httpfs");
      });
      return true;
    } catch {
      this.#context.emit({ notice: WITHOUT });
      return false;
    }
  }
}
