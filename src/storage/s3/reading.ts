import type { Readable } from "node:stream";
import { InputError } from "../../errors.js";
import type { FileInfo, ListedFile, ReadOptions } from "../store.js";
import type { Connection } from "./connection.js";
import { exchange, exchangeHeaders, type Answer } from "./exchange.js";
import { hasStatus } from "./faults.js";
import { prefixOf, type Address } from "./location.js";
import { sdk } from "./sdk.js";

const versionOf = (etag = ""): string => etag.replace(/^W\/|"/g, "");

/** A body that breaks off throws, so that the request is tried again. */
async function bytesOf(body: Readable, length: number | undefined): Promise<Buffer> {
  if (length === undefined) return Buffer.concat((await body.toArray()) as Buffer[]);
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) filled += chunk.copy(bytes, filled);
  if (filled < length) throw Object.assign(new Error("The body is cut short."), { code: "ECONNRESET" });
  return bytes;
}

export async function readObject(connection: Connection, address: Address, options: ReadOptions): Promise<Buffer> {
  const { range, version } = options;
  if (range?.length === 0) return Buffer.alloc(0);
  const asked = {
    ...(range && { range: `bytes=${range.offset}-${range.offset + range.length - 1}` }),
    ...(version && { "if-match": `"${version}"` }),
  };
  return connection.send({ action: "read", bucket: address.Bucket }, async (client, sending) => {
    const { headers, body } = await exchange(client, address, { method: "GET", headers: asked }, sending);
    const length = headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
    let refusal: string | undefined;
    // Not every server heeds these two headers.
    if (version && headers.etag !== undefined && versionOf(headers.etag) !== version)
      refusal = "it changed while the job ran. Run the job again when it is at rest.";
    else if (range && headers["content-range"] === undefined && length !== range.length)
      refusal = "its server sends whole files where a range is asked for. Check the endpoint.";
    if (refusal === undefined) return bytesOf(body, length);
    body.destroy();
    throw new InputError(refusal);
  });
}

type Head = FileInfo & Pick<Answer, "headers">;

/** Nothing, if there is no such object. */
export async function headObject(connection: Connection, address: Address): Promise<Head | undefined> {
  const head = (): Promise<Head | undefined> =>
    connection.send({ action: "read", bucket: address.Bucket }, async (client, sending) => {
      const headers = await exchangeHeaders(client, address, { method: "HEAD" }, sending);
      const { etag, "content-length": size = 0 } = headers;
      // A server that is no S3 answers many a path with a page.
      return etag === undefined ? undefined : { size: Number(size), version: versionOf(etag), headers };
    });
  try {
    return await head().catch(async (error: unknown) => {
      if (!hasStatus(error, 301, 307, 400, 401, 403)) throw error;
      // An answer to HEAD has no body to name its cause. A GET's has, and so renews a token or finds the region.
      await readObject(connection, address, { range: { offset: 0, length: 1 } }).catch((cause: unknown) => {
        if (!hasStatus(cause, 416)) throw cause;
      });
      return head();
    });
  } catch (error) {
    if (hasStatus(error, 404)) return undefined;
    throw error;
  }
}

/** The objects whose keys begin with `Prefix`, by their whole keys and in their order. */
export async function* listObjects(
  connection: Connection,
  query: { readonly Bucket: string; readonly Prefix: string; readonly MaxKeys?: number },
  signal?: AbortSignal,
): AsyncGenerator<ListedFile> {
  let ContinuationToken: string | undefined;
  do {
    // XML cannot hold every character that a key can.
    const input = { ...query, ContinuationToken, EncodingType: "url" } as const;
    const page = await connection.send({ action: "list", bucket: query.Bucket, signal }, (client, sending) =>
      client.send(new sdk.ListObjectsV2Command(input), sending),
    );
    if (page.Name === undefined && page.IsTruncated === undefined && page.Contents === undefined)
      throw new InputError("the server's answer is no listing of S3. Check the endpoint.");
    for (const { Key = "", Size = 0, ETag } of page.Contents ?? []) {
      const name = page.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
      yield { name, size: Size, version: versionOf(ETag) };
    }
    if (page.IsTruncated && [undefined, ContinuationToken].includes(page.NextContinuationToken))
      throw new InputError("its server ends the listing early, with no way to go on. It must support ListObjectsV2.");
    ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (ContinuationToken !== undefined);
}

async function firstKey(connection: Connection, Bucket: string, Prefix: string): Promise<string | undefined> {
  for await (const { name } of listObjects(connection, { Bucket, Prefix, MaxKeys: 1 })) return name;
  return undefined;
}

export async function statObject(connection: Connection, address: Address): Promise<FileInfo | "folder" | undefined> {
  const { Bucket, Key } = address;
  const prefix = prefixOf(address);
  const isFolder = async (): Promise<boolean> => (await firstKey(connection, Bucket, prefix)) !== undefined;
  if (prefix === Key) return (await isFolder()) ? "folder" : undefined;
  let file;
  try {
    file = await headObject(connection, address);
  } catch (error) {
    if (!hasStatus(error, 403) || error.fault.code !== "AccessDenied") throw error;
    // A policy for `folder/*` denies the key `folder`, whether or not it exists.
    if (await isFolder()) return "folder";
    if ((await firstKey(connection, Bucket, Key).catch(() => undefined)) === Key) throw error;
    return undefined;
  }
  if (!file) return (await isFolder()) ? "folder" : undefined;
  // Some tools mark a folder with an empty object of its name.
  if (file.size === 0 && (await isFolder().catch(() => false))) return "folder";
  return { size: file.size, version: file.version };
}
