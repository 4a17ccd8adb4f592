import type { ListFileEntry, PathInfo } from "@huggingface/hub";
import { InputError } from "../../errors.js";
import type { FileInfo, ListedFile, ReadOptions } from "../store.js";
import { escapePath, isCommit } from "./address.js";
import type { HubClient, Reply } from "./client.js";
import { isRefusal, Refusal, type Purpose } from "./refusal.js";

const PATHS_IN_A_REQUEST = 100;
const REMEMBERED_FILES = 1000;

/** Workers that only read bytes never need it. */
const library = (): Promise<typeof import("@huggingface/hub")> => import("@huggingface/hub");

/** The id of the contents: for a file in LFS, Git's own is only that of its pointer. */
function infoOf({ size, oid, lfs }: ListFileEntry | PathInfo): FileInfo {
  return { size: lfs?.size ?? size, version: lfs?.oid ?? oid ?? "" };
}

function objectIdOf({ firstHeaders }: Reply): string | undefined {
  const tag = String(firstHeaders["x-linked-etag"] ?? firstHeaders.etag);
  return /^(?:W\/)?"?([\da-f]{40}|[\da-f]{64})"?$/.exec(tag)?.[1];
}

/** Reads a dataset at one branch, tag or commit, as the hub has it. */
export class Revision {
  readonly #client: HubClient;
  readonly #purpose: Purpose;
  /** What reads at a commit have shown, which saves a file's later requests to the hub. */
  readonly #seen = new Map<string, { readonly url: URL; readonly info: FileInfo | undefined }>();

  constructor(client: HubClient, purpose: Purpose) {
    this.#client = client;
    this.#purpose = purpose;
  }

  #parameters(signal?: AbortSignal) {
    const { dataset: name, revision } = this.#purpose;
    return { ...this.#client.forLibrary(this.#purpose, signal), repo: { type: "dataset", name } as const, revision };
  }

  async commit(): Promise<string> {
    const { datasetInfo } = await library();
    const { sha } = await datasetInfo({
      ...this.#parameters(),
      name: this.#purpose.dataset,
      additionalFields: ["sha"],
    });
    if (isCommit(sha)) return sha;
    throw new InputError(`the hub names no commit for "${this.#purpose.revision}". Check HF_ENDPOINT.`);
  }

  /** Those of the paths that exist. */
  async find(paths: readonly string[]): Promise<Map<string, FileInfo | "folder">> {
    const found = new Map<string, FileInfo | "folder">();
    for (let at = 0; at < paths.length; at += PATHS_IN_A_REQUEST) {
      const { pathsInfo } = await library();
      for (const entry of await pathsInfo({ ...this.#parameters(), paths: paths.slice(at, at + PATHS_IN_A_REQUEST) }))
        found.set(entry.path, entry.type === "directory" ? "folder" : infoOf(entry));
    }
    return found;
  }

  async stat(path: string): Promise<FileInfo | "folder" | undefined> {
    if (path === "") return this.commit().then(() => "folder");
    return this.#seen.get(path)?.info ?? (await this.find([path])).get(path);
  }

  /** Names are paths from the dataset's top. */
  async *list(folder: string, signal?: AbortSignal): AsyncGenerator<ListedFile> {
    const { listFiles } = await library();
    let isStarted = false;
    try {
      for await (const entry of listFiles({ ...this.#parameters(signal), path: folder, recursive: true })) {
        isStarted = true;
        if (entry.type === "file" && entry.path !== folder) yield { name: entry.path, ...infoOf(entry) };
      }
    } catch (error) {
      if (isStarted || !isRefusal(error, "EntryNotFound")) throw error;
    }
  }

  async read(path: string, { range, version }: ReadOptions): Promise<Uint8Array> {
    if (range?.length === 0) return new Uint8Array();
    const headers: Record<string, string> = range
      ? { range: `bytes=${range.offset}-${range.offset + range.length - 1}` }
      : {};
    const { status, body } = (await this.#readAgain(path, headers)) ?? (await this.#resolve(path, headers, version));
    // A server may ignore a range.
    return range && status !== 206 ? body.subarray(range.offset, range.offset + range.length) : body;
  }

  async #readAgain(path: string, headers: Record<string, string>): Promise<Reply | undefined> {
    const url = this.#seen.get(path)?.url;
    try {
      return url && (await this.#client.send(url, this.#purpose, { headers }));
    } catch (error) {
      // A signed link expires, and the hub gives a new one.
      if (error instanceof Refusal && error.status < 429) return undefined;
      throw error;
    }
  }

  async #resolve(path: string, headers: Record<string, string>, version: string | undefined): Promise<Reply> {
    const { dataset, revision } = this.#purpose;
    const url = `${this.#client.endpoint}/datasets/${dataset}/resolve/${encodeURIComponent(revision)}/${escapePath(path)}`;
    const reply = await this.#client.send(url, this.#purpose, { headers });
    const id = objectIdOf(reply);
    if (isCommit(revision)) {
      const size = reply.status === 206 ? Number(reply.headers["content-range"]?.split("/")[1]) : reply.body.length;
      const info = id !== undefined && id === version && size >= 0 ? { size, version: id } : undefined;
      const [oldest] = this.#seen.keys();
      if (oldest !== undefined && this.#seen.size >= REMEMBERED_FILES) this.#seen.delete(oldest);
      this.#seen.set(path, { url: reply.url, info });
    } else if (version && id !== undefined && id !== version) {
      throw new InputError("it changed while the job ran. Run the job again when it is at rest.");
    }
    return reply;
  }
}
