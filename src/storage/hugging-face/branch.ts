// The library's `commit` wants every file's bytes at the moment of the commit. Here a file goes up when it is ready.
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { InputError } from "../../errors.js";
import type { FileInfo } from "../store.js";
import { isCommit } from "./address.js";
import type { HubClient } from "./client.js";
import type { Content } from "./content.js";
import { uploadObjects } from "./lfs.js";
import { isRefusal, Refusal, type Purpose } from "./refusal.js";
import type { Revision } from "./revision.js";

const FILES_IN_A_REQUEST = 100;
const SAMPLE_BYTES = 512;

/** A file that is ready for a commit, with the version that it will have there. */
export interface Staged extends FileInfo {
  /** Those of a file that Git holds itself. Any other is in LFS by now. */
  readonly bytes?: Buffer;
}

type Files = readonly (readonly [path: string, content: Content])[];

function inGit(bytes: Buffer): Staged {
  const version = createHash("sha1").update(`blob ${bytes.length}\0`).update(bytes).digest("hex");
  return { size: bytes.length, version, bytes };
}

function lineOf(path: string, { size, version, bytes }: Staged): object {
  return bytes
    ? { key: "file", value: { path, encoding: "base64", content: bytes.toString("base64") } }
    : { key: "lfsFile", value: { path, algo: "sha256", oid: version, size } };
}

/** Writes to a branch of a dataset. */
export class Branch {
  readonly #client: HubClient;
  readonly #purpose: Purpose;
  readonly #revision: Revision;

  constructor(client: HubClient, purpose: Purpose, revision: Revision) {
    this.#client = client;
    this.#purpose = { ...purpose, isWrite: true };
    this.#revision = revision;
  }

  #url(action: string): string {
    const { dataset, revision } = this.#purpose;
    return `${this.#client.endpoint}/api/datasets/${dataset}/${action}/${encodeURIComponent(revision)}`;
  }

  /** Fails if a commit would, and changes nothing. */
  async checkWritable(probe: Files): Promise<void> {
    const { dataset, revision } = this.#purpose;
    if (!this.#client.hasToken)
      throw new InputError(`there is no token. Set HF_TOKEN to one that may write to ${dataset}.`);
    if (isCommit(revision)) throw new InputError(`"${revision}" is a commit. Name a branch.`);
    if (await this.#isTag()) throw new InputError(`"${revision}" is a tag. Name a branch.`);
    await this.#pathsForLfs(probe);
  }

  async #isTag(): Promise<boolean> {
    const url = `${this.#client.endpoint}/api/datasets/${this.#purpose.dataset}/refs`;
    const refs = await this.#client.json(url, this.#purpose).catch((error: unknown) => {
      // A mirror may not list references, and any other refusal comes again with the next request.
      if (error instanceof Refusal && error.status < 429) return {};
      throw error;
    });
    const has = (kind: string): boolean =>
      (refs as Record<string, { name: string }[]>)[kind]?.some(({ name }) => name === this.#purpose.revision) ?? false;
    return has("tags") && !has("branches");
  }

  /** The hub decides, by size, first bytes and the dataset's .gitattributes. */
  async #pathsForLfs(files: Files, signal?: AbortSignal): Promise<Set<string>> {
    const described = await Promise.all(
      files.map(async ([path, content]) => {
        const sample = await buffer(content.open(0, Math.min(content.size, SAMPLE_BYTES)));
        return { path, size: content.size, sample: sample.toString("base64") };
      }),
    );
    const answer = (await this.#client.json(
      this.#url("preupload"),
      this.#purpose,
      { files: described },
      { signal },
    )) as {
      files: { path: string; uploadMode: string }[];
    };
    return new Set(answer.files.flatMap(({ path, uploadMode }) => (uploadMode === "regular" ? [] : path)));
  }

  async stage(files: Files, signal?: AbortSignal): Promise<Map<string, Staged>> {
    const staged = new Map<string, Staged>();
    for (let at = 0; at < files.length; at += FILES_IN_A_REQUEST) {
      const some = files.slice(at, at + FILES_IN_A_REQUEST);
      const paths = await this.#pathsForLfs(some, signal);
      // LFS has no empty objects.
      const large = some.filter(([path, { size }]) => paths.has(path) && size > 0);
      const ids = await uploadObjects(
        { client: this.#client, purpose: this.#purpose, signal },
        large.map(([, content]) => content),
      );
      large.forEach(([path, { size }], index) => staged.set(path, { size, version: ids[index] ?? "" }));
      for (const [path, content] of some)
        if (!staged.has(path)) staged.set(path, inGit(await buffer(content.open(0, content.size))));
    }
    return staged;
  }

  async commit(files: ReadonlyMap<string, Staged>, removals: readonly string[]): Promise<void> {
    try {
      await this.#commit(files, removals);
    } catch (error) {
      // A file to remove went meanwhile: by another's commit, or by this one, whose first answer was lost.
      if (!isRefusal(error, "EntryNotFound")) throw error;
      await this.#commit(files, removals);
    }
  }

  async #commit(files: ReadonlyMap<string, Staged>, removals: readonly string[]): Promise<void> {
    // The hub refuses a commit that removes a file which it does not have.
    const found = await this.#revision.find(removals);
    const removed = removals.filter((path) => typeof found.get(path) === "object");
    if (files.size + removed.length === 0) return;
    const lines = [
      { key: "header", value: { summary: `dpk-sql: ${files.size} written, ${removed.length} removed` } },
      ...removed.map((path) => ({ key: "deletedFile", value: { path } })),
      ...[...files].map(([path, file]) => lineOf(path, file)),
    ];
    await this.#client.send(this.#url("commit"), this.#purpose, {
      method: "POST",
      headers: { "content-type": "application/x-ndjson" },
      body: lines.map((line) => JSON.stringify(line)).join("\n"),
    });
  }
}
