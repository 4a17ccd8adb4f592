import { readFile, stat } from "node:fs/promises";
import type { FileInfo, ListedFile, ListOptions, ReadOptions, Store, StoreContext, StoreSettings } from "../store.js";
import { InputError } from "../../errors.js";
import { DEFAULT_BRANCH, isCommit, locationOf, parseAddress, type Address } from "./address.js";
import { Branch } from "./branch.js";
import { Changes, isRemoval, SMALL_BYTES } from "./changes.js";
import { HubClient } from "./client.js";
import { contentOfBytes, contentOfFile } from "./content.js";
import { isRefusal, Refusal } from "./refusal.js";
import { Revision } from "./revision.js";
import { hubSettingsOf } from "./settings.js";

/** A dataset at one revision: what the hub has, and what this instance has changed since. */
interface Checkout {
  readonly revision: Revision;
  readonly branch: Branch;
  readonly changes: Changes;
}

const prefixOf = (folder: string): string => folder && `${folder}/`;

class HubStore implements Store {
  readonly #client: HubClient;
  readonly #checkouts = new Map<string, Checkout>();

  constructor(client: HubClient) {
    this.#client = client;
  }

  #at(location: string): Checkout & { readonly path: string } {
    const { path, ...purpose } = parseAddress(location);
    const key = locationOf({ ...purpose, path: "" });
    let checkout = this.#checkouts.get(key);
    if (!checkout) {
      const revision = new Revision(this.#client, purpose);
      const branch = new Branch(this.#client, purpose, revision);
      this.#checkouts.set(key, (checkout = { revision, branch, changes: new Changes(branch) }));
    }
    return { ...checkout, path };
  }

  async resolve(location: string): Promise<string> {
    const address = parseAddress(location);
    const isPlain = address.path === "" || address.revision === DEFAULT_BRANCH || isCommit(address.revision);
    return locationOf(isPlain ? address : await this.#withWholeRevision(address));
  }

  /** `@team/draft/data` may mean the branch `team/draft`. Git cannot have that and a branch `team` as well. */
  async #withWholeRevision(address: Address): Promise<Address> {
    const parts = address.path.split("/");
    for (let taken = 0; taken <= parts.length; taken++) {
      const revision = [address.revision, ...parts.slice(0, taken)].join("/");
      const candidate = { ...address, revision, path: parts.slice(taken).join("/") };
      try {
        await this.#at(locationOf(candidate)).revision.commit();
        return candidate;
      } catch (error) {
        if (!(error instanceof Refusal) || error.status >= 429) throw error;
        // Whoever uses the location gets the refusal, and knows whether it is the input or the output.
        if (!isRefusal(error, "RevisionNotFound")) break;
      }
    }
    return address;
  }

  async pin(location: string): Promise<string> {
    const address = parseAddress(location);
    if (isCommit(address.revision)) return locationOf(address);
    return locationOf({ ...address, revision: await this.#at(location).revision.commit() });
  }

  async stat(location: string): Promise<FileInfo | "folder" | undefined> {
    const { revision, changes, path } = this.#at(location);
    const pending = await changes.staged((other) => other === path || other.startsWith(prefixOf(path)));
    const own = pending.get(path);
    if (own) return { size: own.size, version: own.version };
    if (pending.size === 0) return revision.stat(path);
    if ([...pending.values()].some(Boolean)) return "folder";
    return (await this.list(location).next()).done ? undefined : "folder";
  }

  async *list(folder: string, { signal }: ListOptions = {}): AsyncGenerator<ListedFile> {
    const { revision, changes, path } = this.#at(folder);
    const prefix = prefixOf(path);
    const pending = await changes.staged((other) => other.startsWith(prefix));
    for await (const file of revision.list(path, signal))
      if (!pending.has(file.name)) yield { ...file, name: file.name.slice(prefix.length) };
    for (const [name, file] of pending)
      if (file) yield { name: name.slice(prefix.length), size: file.size, version: file.version };
  }

  async read(location: string, options: ReadOptions = {}): Promise<Uint8Array> {
    const { revision, changes, path } = this.#at(location);
    const [change, { range }] = [changes.get(path), options];
    if (change && isRemoval(change)) throw new InputError("it has been removed.");
    if (change?.bytes) return Buffer.from(change.bytes.subarray(range?.offset, range && range.offset + range.length));
    // The hub serves an object only by a path in a commit.
    if (change) await changes.commit();
    return revision.read(path, options);
  }

  async write(location: string, bytes: Uint8Array): Promise<void> {
    const { changes, path } = this.#at(location);
    await changes.write(path, contentOfBytes(bytes));
  }

  async upload(location: string, file: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<void> {
    const { changes, path } = this.#at(location);
    const { size } = await stat(file);
    const content = size <= SMALL_BYTES ? contentOfBytes(await readFile(file)) : contentOfFile(file, size);
    await changes.write(path, content, signal);
  }

  async remove(location: string): Promise<void> {
    const { changes, path } = this.#at(location);
    await changes.remove(path);
  }

  async prepareOutput(folder: string): Promise<void> {
    const { branch, path } = this.#at(folder);
    await branch.checkWritable([[`${prefixOf(path)}metadata.json`, contentOfBytes(Buffer.from("{}"))]]);
  }

  async flush(): Promise<void> {
    for (const { changes } of this.#checkouts.values()) await changes.commit();
  }

  close(): Promise<void> {
    this.#checkouts.clear();
    this.#client.close();
    return Promise.resolve();
  }
}

/** The store of `hf://datasets/owner/name[@revision]/path`. */
export function openHub(settings: StoreSettings, { onRetry }: StoreContext): Store {
  return new HubStore(new HubClient(hubSettingsOf(settings), onRetry));
}
