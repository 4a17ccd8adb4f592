import { randomUUID } from "node:crypto";
import type { CompletedPart } from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import type { ByteSource } from "../byte-source.js";
import { SOCKETS } from "./clients.js";
import type { Connection } from "./connection.js";
import { escapeKey, exchangeHeaders } from "./exchange.js";
import { hasStatus } from "./faults.js";
import type { Address } from "./location.js";
import { headObject, readObject } from "./reading.js";
import { sdk } from "./sdk.js";

const PART_BYTES = 8 << 20;
const MOST_PARTS = 10_000;
const MOST_COPY_BYTES = 5e9;
const PARTS_IN_MEMORY = 6;
const SMALL_BYTES = 1 << 20;
/** Ctrl-C waits this long for an upload to be withdrawn. What is left, the next job on the folder withdraws. */
const WITHDRAW_MILLISECONDS = 1000;
const MARK = "dpk-upload";

type Bytes = Pick<ByteSource, "size" | "read">;

/** Puts objects whole or not at all. Bytes are read only when their turn comes, which bounds the memory. */
export class Writer {
  readonly #connection: Connection;
  readonly #small = pLimit(SOCKETS);
  readonly #large = pLimit(PARTS_IN_MEMORY);

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async put(address: Address, bytes: Bytes, signal?: AbortSignal): Promise<void> {
    if (bytes.size > PART_BYTES) return this.#putInParts(address, bytes, signal);
    await (bytes.size > SMALL_BYTES ? this.#large : this.#small)(async () => {
      signal?.throwIfAborted();
      const body = await bytes.read(0, bytes.size);
      await this.#connection.send({ action: "write", bucket: address.Bucket, signal }, (client, sending) =>
        exchangeHeaders(client, address, { method: "PUT", body }, sending),
      );
    });
  }

  /** The server does it, unless the object is too large for that. */
  async copy(address: Address, from: Address, signal?: AbortSignal): Promise<void> {
    const size = (await headObject(this.#connection, from))?.size ?? 0;
    if (size > MOST_COPY_BYTES) {
      const read = (offset: number, length: number): Promise<Buffer> =>
        readObject(this.#connection, from, { range: { offset, length } });
      return this.put(address, { size, read }, signal);
    }
    const input = { ...address, CopySource: `${from.Bucket}/${escapeKey(from.Key)}` };
    await this.#connection.send({ action: "write", bucket: address.Bucket, signal }, (client, sending) =>
      client.send(new sdk.CopyObjectCommand(input), sending),
    );
  }

  /** Aborts the unfinished uploads of the wanted keys that begin with `Prefix`, as far as the server allows. */
  async withdrawAll(
    Bucket: string,
    Prefix: string,
    isWanted: (key: string) => boolean,
    signal?: AbortSignal,
  ): Promise<void> {
    let markers: { KeyMarker?: string; UploadIdMarker?: string } = {};
    try {
      do {
        const input = { Bucket, Prefix, ...markers };
        const page = await this.#connection.send({ action: "list", bucket: Bucket, signal }, (client, sending) =>
          client.send(new sdk.ListMultipartUploadsCommand(input), sending),
        );
        const uploads = (page.Uploads ?? []).filter(({ Key }) => Key?.startsWith(Prefix) && isWanted(Key));
        await Promise.all(uploads.map(({ Key = "", UploadId }) => this.#withdraw({ Bucket, Key }, UploadId, signal)));
        markers = page.IsTruncated ? { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker } : {};
      } while (markers.KeyMarker);
    } catch (error) {
      if (!hasStatus(error, 400, 403, 404, 405, 501)) throw error;
    }
  }

  async #withdraw(address: Address, UploadId: string | undefined, signal?: AbortSignal): Promise<void> {
    try {
      await this.#connection.send({ action: "delete", bucket: address.Bucket, signal }, (client, sending) =>
        client.send(new sdk.AbortMultipartUploadCommand({ ...address, UploadId }), sending),
      );
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  async #putInParts(address: Address, bytes: Bytes, signal?: AbortSignal): Promise<void> {
    const request = { action: "write", bucket: address.Bucket, signal } as const;
    const mark = randomUUID();
    let UploadId: string | undefined;
    let starts = 0;
    let isDone = false;
    try {
      ({ UploadId } = await this.#connection.send(request, (client, sending) => {
        starts++;
        return client.send(new sdk.CreateMultipartUploadCommand({ ...address, Metadata: { [MARK]: mark } }), sending);
      }));
      const upload = { ...address, UploadId };
      const MultipartUpload = { Parts: await this.#putParts(upload, bytes, signal) };
      await this.#connection
        .send(request, (client, sending) =>
          client.send(new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload }), sending),
        )
        .catch(async (error: unknown) => {
          // An earlier try may have succeeded and lost its answer.
          if (
            !hasStatus(error, 404) ||
            (await headObject(this.#connection, address))?.headers[`x-amz-meta-${MARK}`] !== mark
          )
            throw error;
        });
      isDone = true;
    } finally {
      const patience = signal?.aborted ? AbortSignal.timeout(WITHDRAW_MILLISECONDS) : signal;
      const known = UploadId === undefined ? 0 : 1;
      await Promise.allSettled([
        known > 0 && !isDone && this.#withdraw(address, UploadId, patience),
        // A start whose answer was lost has left an upload that only a listing can name.
        starts > known && this.withdrawAll(address.Bucket, address.Key, (key) => key === address.Key, patience),
      ]);
    }
  }

  /** Returns or throws only when no part is under way, since one that arrived after the abort would be kept. */
  async #putParts(
    upload: Address & { UploadId: string | undefined },
    bytes: Bytes,
    outer?: AbortSignal,
  ): Promise<CompletedPart[]> {
    const failed = new AbortController();
    const signal = outer ? AbortSignal.any([outer, failed.signal]) : failed.signal;
    const size = Math.max(PART_BYTES, Math.ceil(bytes.size / MOST_PARTS));
    const parts: CompletedPart[] = [];
    const put = async (index: number): Promise<void> => {
      signal.throwIfAborted();
      const PartNumber = index + 1;
      const Body = await bytes.read(index * size, Math.min(size, bytes.size - index * size));
      const { ETag } = await this.#connection.send(
        { action: "write", bucket: upload.Bucket, signal },
        (client, sending) => client.send(new sdk.UploadPartCommand({ ...upload, PartNumber, Body }), sending),
      );
      parts[index] = { PartNumber, ETag };
    };
    await this.#large.map(Array(Math.ceil(bytes.size / size)).keys(), (index) =>
      put(index).catch((error: unknown) => failed.abort(error)),
    );
    signal.throwIfAborted();
    return parts;
  }
}
