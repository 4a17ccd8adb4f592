import { inspect, isDeepStrictEqual } from "node:util";
import { below, type FileInfo, type ListedFile, type ListOptions, type Store } from "../storage/store.js";

const shown = (value: unknown): string =>
  inspect(value, { breakLength: Infinity, maxArrayLength: 20, maxStringLength: 80, compact: true });

export function expectSame(what: string, actual: unknown, expected: unknown): void {
  if (!isDeepStrictEqual(actual, expected)) throw new Error(`${what} gave ${shown(actual)}, not ${shown(expected)}`);
}

export function expectBytes(what: string, actual: Uint8Array, expected: Uint8Array): void {
  if (!ArrayBuffer.isView(actual)) throw new Error(`${what} gave ${shown(actual)}, not a Uint8Array`);
  if (actual.length !== expected.length) throw new Error(`${what} gave ${actual.length} bytes, not ${expected.length}`);
  const at = actual.findIndex((byte, index) => byte !== expected[index]);
  if (at >= 0) throw new Error(`${what} gave other bytes, from byte ${at} on`);
}

/** Bytes of every value, in which a range from the wrong place shows. */
export function pattern(length: number, seed = 1): Buffer {
  const bytes = Buffer.alloc(length);
  for (let at = 0, state = seed; at < length; at++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    bytes[at] = state >>> 24;
  }
  return bytes;
}

/** One promise's view of the store under test: a folder of its own, which starts empty. */
export class StoreTrial {
  /** What may have been written, so that even a store with a broken listing is left clean. */
  readonly named = new Set<string>();

  constructor(
    readonly store: Store,
    readonly folder: string,
    /** An empty local folder. */
    readonly scratch: string,
    /** Opens another instance, as a worker does. */
    readonly reopen: () => Promise<Store>,
  ) {}

  /** The location of a file that is about to be written. */
  target(name: string): string {
    this.named.add(this.at(name));
    return this.at(name);
  }

  at(name: string): string {
    return below(this.folder, name);
  }

  async write(name: string, bytes: Uint8Array): Promise<void> {
    await this.store.write(this.target(name), bytes);
  }

  /** Makes a check on this instance at once, and on another after `flush`. */
  async everywhere(check: (store: Store) => Promise<void>): Promise<void> {
    await check(this.store);
    await this.store.flush?.();
    await check(await this.reopen()).catch((cause: unknown) => {
      throw cause instanceof Error ? new Error(`in another instance of the store, ${cause.message}`, { cause }) : cause;
    });
  }

  async info(store: Store, name: string): Promise<FileInfo> {
    const found = await store.stat(this.at(name));
    if (typeof found !== "object") throw new Error(`stat of the file ${shown(name)} gave ${shown(found)}`);
    if (typeof found.version !== "string" || found.version === "")
      throw new Error(`stat of ${shown(name)} gave the version ${shown(found.version)}, not a string with text`);
    return { size: found.size, version: found.version };
  }

  async list(store: Store, folder = this.folder, options?: ListOptions): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    for await (const found of store.list(folder, options)) {
      if ("cause" in found) throw new Error(`list found a problem with ${shown(found.name)}: ${found.cause}`);
      files.push(found);
    }
    return files;
  }

  async expectNames(store: Store, names: readonly string[], folder = this.folder): Promise<void> {
    expectSame("list", (await this.list(store, folder)).map(({ name }) => name).sort(), [...names].sort());
  }

  async expectFile(store: Store, name: string, bytes: Uint8Array): Promise<void> {
    expectSame(`the size in stat of ${shown(name)}`, (await this.info(store, name)).size, bytes.length);
    expectBytes(`read of ${shown(name)}`, await store.read(this.at(name)), bytes);
  }
}

/** Throws if the store breaks a promise. */
export type StoreCheck = (trial: StoreTrial) => Promise<void>;
