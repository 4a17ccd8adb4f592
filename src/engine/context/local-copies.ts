import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { rename } from "node:fs/promises";
import pLimit from "p-limit";
import { defined, InputError } from "../../errors.js";
import type { Decoding } from "../../formats/format.js";
import type { SourceFile } from "../../plan/partition.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { isLocal, type Stores } from "../../storage/stores.js";
import type { WorkMirror } from "./work-mirror.js";

/** Up to this size, one request for a whole file is faster than DuckDB's several requests for ranges of it. */
const SMALL_BYTES = 1 << 20;
/** What a worker keeps of its downloads for later stages. Further downloads last for one task. */
const KEPT_BYTES = 2 ** 31;
const DOWNLOADS = 48;

/** Writes a file of another format as parquet, and says whether it had any row. */
export type Decode = (
  file: Pick<Decoding, "name" | "source" | "fields" | "target"> & Pick<SourceFile, "isResource">,
  listener?: Listener,
) => Promise<boolean>;

/** What local copies need of their worker. */
interface CopyContext {
  readonly stores: Stores;
  readonly signal: AbortSignal;
  readonly mirror: WorkMirror | undefined;
  newFile(role: string): string;
  sharedFile(name: string): string;
  readonly decode: Decode;
}

/** Stages match rows by their numbers, so an input that changes between two of them would get wrong verdicts. */
export async function checkUnchanged(
  context: Pick<CopyContext, "stores">,
  { location, size, version }: SourceFile,
): Promise<void> {
  if (version === "") return;
  const now = await context.stores.stat(location);
  if (typeof now === "object" && now.size === size && now.version === version) return;
  throw new InputError(`it ${now ? "changed" : "vanished"} while the job ran. Run the job again when it is at rest.`);
}

/** Hears what a decoder assumes and leaves out. */
export type Listener = Pick<Decoding, "notice" | "reject" | "onSurvey">;

export function isFetchedWhole({ size }: SourceFile): boolean {
  return size <= SMALL_BYTES;
}

/** Local parquet copies of the files that DuckDB does not scan where they are. The machine's workers share them. */
export class LocalCopies {
  readonly #context: CopyContext;
  readonly #pending = new Map<string, Promise<string | undefined>>();
  /** Each download holds a file open. */
  readonly #limit = pLimit(DOWNLOADS);
  #keptBytes = 0;

  constructor(context: CopyContext) {
    this.#context = context;
  }

  has(source: SourceFile): boolean {
    return this.#pending.has(this.#pathOf(source)) || existsSync(this.#pathOf(source));
  }

  /** Downloads or decodes a file, unless that is done. Gives nothing for a decoded one without rows. */
  get(source: SourceFile): Promise<string | undefined> {
    const path = this.#pathOf(source);
    const make = (): Promise<string | undefined> =>
      source.encoded === undefined ? this.#download(source, path) : this.#decode(source, source.encoded, path);
    const copy = this.#pending.get(path) ?? (existsSync(path) ? Promise.resolve(path) : make());
    this.#pending.set(path, copy);
    return copy;
  }

  /** Decodes a file even if that is done, as before a crash, so that the listener hears all about it. */
  decodeAnew(source: SourceFile & { encoded: string }, listener: Listener): Promise<string | undefined> {
    const path = this.#pathOf(source);
    const copy = this.#decode(source, source.encoded, path, listener);
    this.#pending.set(path, copy);
    return copy;
  }

  /** Where a file is on this machine as it is stored, which for one in a store is in a download. */
  async stored(source: SourceFile): Promise<string> {
    return isLocal(source.location) ? source.location : defined(await this.get({ ...source, encoded: undefined }));
  }

  /** Lends `use` a file's bytes as they are stored, from a local copy if there is one or the file is small. */
  async withBytes<Result>(input: SourceFile, use: (source: ByteSource) => Promise<Result>): Promise<Result> {
    const stored = { ...input, encoded: undefined };
    const isFetched = !isLocal(input.location) && (isFetchedWhole(input) || this.has(stored));
    const location = (isFetched ? await this.get(stored) : undefined) ?? input.location;
    const source = await this.#context.stores.open({ ...input, location });
    try {
      const result = await use(source);
      if (!isFetched) await checkUnchanged(this.#context, input);
      return result;
    } finally {
      await source.close();
    }
  }

  /** Starts to fetch a task's small files side by side, since their time is all waiting. */
  prefetch(sources: readonly SourceFile[]): void {
    for (const source of sources) {
      // Whoever needs the copy gets the error.
      if (!isLocal(source.location) && isFetchedWhole(source))
        this.get({ ...source, encoded: undefined }).catch(() => undefined);
    }
  }

  async endTask(): Promise<void> {
    await Promise.allSettled(this.#pending.values());
    this.#pending.clear();
  }

  #pathOf({ location, size, version, encoded, fields, isResource }: SourceFile): string {
    return this.#context.sharedFile(
      `${hash("sha256", JSON.stringify([location, size, version, encoded, encoded && [fields, isResource]])).slice(0, 32)}.copy`,
    );
  }

  async #download(source: SourceFile, path: string): Promise<string> {
    const partial = this.#context.newFile("copy");
    await this.#limit(() => this.#context.stores.download(source, partial, this.#context.signal));
    // One request gets one version, but several may each get another.
    if (!isFetchedWhole(source)) await checkUnchanged(this.#context, source);
    if (this.#keptBytes + source.size > KEPT_BYTES) return partial;
    this.#keptBytes += source.size;
    await rename(partial, path);
    return path;
  }

  async #decode(input: SourceFile, name: string, path: string, listener?: Listener): Promise<string | undefined> {
    const context = this.#context;
    if (!listener && (await context.mirror?.fetch(path))) return path;
    const [target, { fields, isResource }] = [context.newFile("decoded"), input];
    const hasRows = await this.withBytes(input, (source) =>
      context.decode({ name, source, fields, isResource, target }, listener),
    );
    if (!hasRows) return undefined;
    await rename(target, path);
    await context.mirror?.store(path);
    return path;
  }
}
