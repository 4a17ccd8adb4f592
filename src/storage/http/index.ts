// The read-only store for https:// and http://. It sends only GET, since signed URLs and some servers refuse HEAD.
import type { IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import { InputError } from "../../errors.js";
import type { FileInfo, ReadOptions, Store, StoreContext, StoreSettings } from "../store.js";
import { HttpClient, refusalOf } from "./client.js";
import { WholeFiles } from "./whole-files.js";

const [WHOLE, PARTIAL, PAST_THE_END] = [200, 206, 416];
const ABSENT = [404, 410];
const NO_VERSION = "unversioned";

/** Shared, since a list of signed URLs has a store for each. */
const wholeFiles = new WholeFiles();

function versionOf({ headers }: IncomingMessage): string {
  return headers.etag?.replace(/^W\//, "") ?? headers["last-modified"] ?? NO_VERSION;
}

/** The first byte of a partial answer and the size of its file, as far as the server tells. */
function rangeOf({ headers }: IncomingMessage): { first: number; size: number } {
  const [, first, size] = /^bytes (?:(\d+)-\d+|\*)\/(\d+)?/.exec(headers["content-range"] ?? "") ?? [];
  return { first: Number(first), size: Number(size) };
}

function refuseWriting(): Promise<never> {
  return Promise.reject(new InputError("a web server can only be read. Name a local folder, or one in S3."));
}

class HttpStore implements Store {
  readonly #client: HttpClient;
  readonly write = refuseWriting;
  readonly remove = refuseWriting;
  readonly prepareOutput = refuseWriting;

  constructor(client: HttpClient) {
    this.#client = client;
  }

  async stat(location: string): Promise<FileInfo | undefined> {
    const ask = (range?: string): Promise<FileInfo | undefined> =>
      this.#client.get(location, range, async (response) => {
        const { statusCode: status = 0, headers } = response;
        const version = versionOf(response);
        if (ABSENT.includes(status)) return undefined;
        if (status === PAST_THE_END) return { size: 0, version };
        if (status === PARTIAL) return { size: rangeOf(response).size, version };
        if (status !== WHOLE) throw refusalOf(response);
        if (headers["content-length"] !== undefined) return { size: Number(headers["content-length"]), version };
        return { size: await wholeFiles.keep(`${location} ${version}`, response), version };
      });
    const found = await ask("bytes=0-0");
    return Number.isNaN(found?.size) ? ask() : found;
  }

  list(): never {
    throw new InputError("a web server cannot be listed. Name each file, or give a list of them with --files-from.");
  }

  async read(location: string, { range, version }: ReadOptions = {}): Promise<Uint8Array> {
    const key = `${location} ${version ?? ""}`;
    const kept = range && version !== undefined ? wholeFiles.read(key, range.offset, range.length) : undefined;
    if (kept ?? range?.length === 0) return kept ?? new Uint8Array();
    const wanted = range && `bytes=${range.offset}-${range.offset + range.length - 1}`;
    const bytes = await this.#client.get(location, wanted, async (response) => {
      const { statusCode: status = 0, headers } = response;
      if (status !== WHOLE && status !== PARTIAL) throw refusalOf(response);
      if (version !== undefined && versionOf(response) !== version)
        throw new InputError("it changed while the job ran. Run the job again when it is at rest.");
      if (!range || (status === WHOLE && range.offset === 0 && Number(headers["content-length"]) === range.length))
        return buffer(response);
      if (status === PARTIAL && rangeOf(response).first !== range.offset)
        throw new InputError("its server sends other bytes than those that were asked for. Download it first.");
      if (status === PARTIAL) return buffer(response);
      await wholeFiles.keep(key, response);
      return wholeFiles.read(key, range.offset, range.length) ?? Buffer.alloc(0);
    });
    if (!range || bytes.length === 0 || bytes.length >= range.length) return bytes.subarray(0, range?.length);
    // Some servers cap the length of a range.
    const rest = { offset: range.offset + bytes.length, length: range.length - bytes.length };
    return Buffer.concat([bytes, await this.read(location, { range: rest, version })]);
  }

  close(): Promise<void> {
    this.#client.close();
    wholeFiles.forgetAll();
    return Promise.resolve();
  }
}

export function openHttp(settings: StoreSettings, { onRetry }: StoreContext): Store {
  return new HttpStore(new HttpClient(settings, onRetry));
}
