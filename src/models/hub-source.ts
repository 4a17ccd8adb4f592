// Models of the Hugging Face hub, kept in the cache that its own libraries use, so that each side finds the other's.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { appendFile, mkdir, readFile, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { causeOf, InputError } from "../errors.js";
import { DEFAULT_BRANCH, escapePath, isCommit } from "../storage/hugging-face/address.js";
import { HubClient } from "../storage/hugging-face/client.js";
import { Refusal, type Purpose } from "../storage/hugging-face/refusal.js";
import { hubSettingsOf } from "../storage/hugging-face/settings.js";
import type { StoreSettings } from "../storage/store.js";
import { cacheFile } from "./cache-file.js";
import { HUB_MODELS, type Progress } from "./location.js";
import type { ModelSource } from "./source.js";

const RANGE_BYTES = 32 << 20;
/** A download of less is over before anyone wonders. */
const NOTICED_BYTES = 20e6;

function hubCache(): string {
  const { HF_HUB_CACHE, HF_HOME, XDG_CACHE_HOME } = process.env;
  return HF_HUB_CACHE || join(HF_HOME || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "huggingface"), "hub");
}

/** The hub's refusals, as they concern a model. */
function reworded(error: unknown, { revision }: Purpose): unknown {
  if (!(error instanceof Refusal)) return error;
  const { reason, status } = error;
  const token = "set HF_TOKEN to a token that may read it";
  if (reason === "GatedRepo") return new InputError(`it is gated. Accept its terms on the hub, and ${token}.`);
  if (reason === "RevisionNotFound") return new InputError(`it has no branch, tag or commit "${revision}".`);
  if (![401, 403, 404].includes(status)) return error;
  return new InputError(`it is no folder here, and the hub does not give it (${status}). Check its name, or ${token}.`);
}

async function mark(path: string, text: string): Promise<void> {
  if ((await readFile(path, "utf8").catch(() => undefined)) === text) return;
  // A cache that cannot be written still serves what it has.
  await mkdir(dirname(path), { recursive: true })
    .then(() => writeFile(path, text))
    .catch(() => undefined);
}

class HubSource implements ModelSource {
  readonly #client: HubClient;
  readonly #name: string;
  readonly #folder: string;
  readonly #progress: Progress;
  #revision: string;
  /** The files that the hub lists, or why it could not be asked. */
  #listing: ReadonlySet<string> | string | undefined;

  constructor(location: string, { cache_dir: cache, ...settings }: StoreSettings, progress: Progress) {
    const [name = "", revision = DEFAULT_BRANCH] = location.slice(HUB_MODELS.length).split("@");
    const { HF_READ_ACCESS_TOKEN, HF_HUB_OFFLINE = "" } = process.env;
    const token = settings.token ?? (HF_READ_ACCESS_TOKEN || undefined);
    this.#client = new HubClient(hubSettingsOf({ ...settings, token }), () => undefined);
    [this.#name, this.#revision, this.#progress] = [name, revision, progress];
    this.#folder = join(typeof cache === "string" ? cache : hubCache(), `models--${name.replace("/", "--")}`);
    if (/^(1|on|yes|true)$/i.test(HF_HUB_OFFLINE)) this.#listing = "HF_HUB_OFFLINE is set";
  }

  get pinned(): string {
    return `${HUB_MODELS}${this.#name}@${this.#revision}`;
  }

  get #purpose(): Purpose {
    return { dataset: this.#name, revision: this.#revision };
  }

  /** Turns a branch or tag into its commit: the hub's or, if that cannot be reached, the last that was seen. */
  async pin(): Promise<void> {
    if (isCommit(this.#revision)) return;
    const reference = join(this.#folder, "refs", this.#revision);
    const commit = await this.#list();
    if (commit !== undefined) await mark(reference, commit);
    const known = commit ?? (await readFile(reference, "utf8").catch(() => "")).trim();
    if (!isCommit(known)) throw this.#notCached("it is");
    if (commit === undefined && !process.env.HF_HUB_OFFLINE)
      this.#progress.notice?.(`The hub cannot be reached, so the model ${this.#name} comes from the cache.`);
    this.#revision = known;
  }

  #notCached(subject: string): InputError {
    const cause = typeof this.#listing === "string" ? this.#listing : "";
    return new InputError(`${subject} not in the cache at ${dirname(this.#folder)}, and ${cause}.`);
  }

  /** Asks the hub once, and gives the commit if it answers. */
  async #list(): Promise<string | undefined> {
    if (this.#listing !== undefined) return undefined;
    const url = `${this.#client.endpoint}/api/models/${this.#name}/revision/${encodeURIComponent(this.#revision)}`;
    const { signal } = this.#progress;
    try {
      const answer = await this.#client.json(url, this.#purpose, undefined, { signal });
      const { sha = "", siblings = [] } = (answer ?? {}) as { sha?: string; siblings?: { rfilename: string }[] };
      if (!isCommit(sha)) throw new InputError("the hub names no commit for it. Check HF_ENDPOINT.");
      this.#listing = new Set(siblings.map(({ rfilename }) => rfilename));
      return sha;
    } catch (error) {
      if (!(error instanceof InputError) || (error instanceof Refusal && error.status < 429))
        throw reworded(error, this.#purpose);
      this.#listing = causeOf(error);
      return undefined;
    }
  }

  #pathOf(name: string, part: "snapshots" | ".no_exist" = "snapshots"): string {
    return join(this.#folder, part, this.#revision, name);
  }

  async find(name: string): ReturnType<ModelSource["find"]> {
    const found = { name, version: this.#revision };
    if (existsSync(this.#pathOf(name))) return found;
    if (existsSync(this.#pathOf(name, ".no_exist"))) return undefined;
    await this.#list();
    // Even an optional file may change the result, so one that is not known to be absent cannot be done without.
    if (typeof this.#listing !== "object") throw this.#notCached(`its file ${name} is`);
    if (this.#listing.has(name)) return found;
    await mark(this.#pathOf(name, ".no_exist"), "");
    return undefined;
  }

  async fetch(name: string): Promise<string> {
    const path = this.#pathOf(name);
    if (!existsSync(path) && typeof this.#listing === "string") throw this.#notCached(`its file ${name} is`);
    await cacheFile(path, (scratch) => this.#download(name, scratch), this.#progress.signal).catch((error: unknown) => {
      if (error instanceof InputError || !(error instanceof Error && "path" in error))
        throw reworded(error, this.#purpose);
      throw new InputError(`it cannot be kept in ${this.#folder}: ${causeOf(error)}. Set HF_HOME to another folder.`);
    });
    return path;
  }

  /** By ranges, so that memory is bounded and a broken connection loses one range. */
  async #download(name: string, path: string): Promise<void> {
    const url = `${this.#client.endpoint}/${this.#name}/resolve/${this.#revision}/${escapePath(name)}`;
    const { signal, notice } = this.#progress;
    const digest = createHash("sha256");
    let expected: string | undefined;
    for (let [done, size] = [0, 1]; done < size;) {
      const headers = { range: `bytes=${done}-${done + RANGE_BYTES - 1}` };
      const reply = await this.#client.send(url, this.#purpose, { headers, signal });
      size = reply.status === 206 ? Number(reply.headers["content-range"]?.split("/")[1]) : reply.body.length;
      // A server may ignore a range.
      const bytes = reply.status === 206 ? reply.body : reply.body.subarray(done);
      if (!(size >= 0) || (bytes.length === 0 && size > 0)) throw new InputError(`the hub gave no part of ${name}.`);
      if (done === 0 && size > NOTICED_BYTES)
        notice?.(
          `Downloading ${name} of ${this.#name}, ${Math.round(size / 1e6)} MB. Later jobs find it in the cache.`,
        );
      expected ??= /\b[\da-f]{64}\b/.exec(String(reply.firstHeaders["x-linked-etag"]))?.[0];
      await appendFile(path, bytes);
      digest.update(bytes);
      done += bytes.length;
    }
    if (expected !== undefined && digest.digest("hex") !== expected)
      throw new InputError(`its file ${name} was damaged on the way. Run the job again.`);
  }

  close(): void {
    this.#client.close();
  }
}

export async function hubSource(location: string, settings: StoreSettings, progress: Progress): Promise<ModelSource> {
  const source = new HubSource(location, settings, progress);
  await source.pin().catch((error: unknown) => {
    source.close();
    throw error;
  });
  return source;
}
