// Git LFS's batch protocol, with the hub's own transfer in parts.
import { createHash } from "node:crypto";
import pLimit from "p-limit";
import { InputError } from "../../errors.js";
import type { Call, HubClient } from "./client.js";
import type { Content } from "./content.js";
import type { Purpose } from "./refusal.js";

const OBJECTS_AT_ONCE = 16;
const PARTS_AT_ONCE = 4;
const LFS_HEADERS = { accept: "application/vnd.git-lfs+json", "content-type": "application/vnd.git-lfs+json" };

interface Action {
  readonly href: string;
  readonly header?: Readonly<Record<string, string>>;
}

interface Instruction {
  readonly oid: string;
  /** None, if the hub has the object already. */
  readonly actions?: { readonly upload?: Action; readonly verify?: Action };
  readonly error?: { readonly code: number; readonly message: string };
}

interface Transfer {
  readonly client: HubClient;
  readonly purpose: Purpose;
  readonly signal: AbortSignal | undefined;
}

async function sha256Of(content: Content, signal: AbortSignal | undefined): Promise<string> {
  const digest = createHash("sha256");
  for await (const chunk of content.open(0, content.size)) {
    signal?.throwIfAborted();
    digest.update(chunk as Buffer);
  }
  return digest.digest("hex");
}

async function put(
  { client, purpose, signal }: Transfer,
  oid: string,
  content: Content,
  action: Action,
): Promise<void> {
  const { href, header = {} } = action;
  const slice = (start: number, end: number): Call => ({
    method: "PUT",
    isSigned: true,
    signal,
    body: { length: end - start, open: () => content.open(start, end) },
  });
  if (header.chunk_size === undefined) {
    await client.send(href, purpose, { ...slice(0, content.size), headers: header });
    return;
  }
  const partBytes = Number(header.chunk_size);
  const links = Object.entries(header)
    .filter(([key]) => /^\d+$/.test(key))
    .sort(([a], [b]) => Number(a) - Number(b));
  if (links.length !== Math.ceil(content.size / partBytes))
    throw new InputError(`the hub asked for ${links.length} parts of ${partBytes} bytes, for ${content.size} bytes.`);
  const limit = pLimit(PARTS_AT_ONCE);
  const parts = await limit
    .map(links, async ([, link], index) => {
      const start = index * partBytes;
      const { headers } = await client.send(link, purpose, slice(start, Math.min(start + partBytes, content.size)));
      return { partNumber: index + 1, etag: headers.etag };
    })
    .finally(() => limit.clearQueue());
  const body = JSON.stringify({ oid, parts });
  await client.send(href, purpose, { method: "POST", headers: LFS_HEADERS, body, signal });
}

/** Stores contents that a later commit can name, and gives their ids. */
export async function uploadObjects(transfer: Transfer, contents: readonly Content[]): Promise<string[]> {
  if (contents.length === 0) return [];
  const { client, purpose, signal } = transfer;
  const objects = await Promise.all(contents.map(async (own) => [await sha256Of(own, signal), own] as const));
  const distinct = new Map(objects);
  const request = {
    operation: "upload",
    transfers: ["basic", "multipart"],
    hash_algo: "sha256",
    ref: { name: purpose.revision },
    objects: [...distinct].map(([oid, { size }]) => ({ oid, size })),
  };
  const url = `${client.endpoint}/datasets/${purpose.dataset}.git/info/lfs/objects/batch`;
  const batch = (await client.json(url, purpose, request, { headers: LFS_HEADERS, signal })) as {
    objects?: Instruction[];
  };
  const limit = pLimit(OBJECTS_AT_ONCE);
  await limit
    .map(distinct, async ([oid, content]) => {
      const instruction = batch.objects?.find((object) => object.oid === oid);
      if (!instruction || instruction.error)
        throw new InputError(`the hub does not take the file${client.quote(instruction?.error?.message)}.`);
      const { upload, verify } = instruction.actions ?? {};
      if (upload) await put(transfer, oid, content, upload);
      if (!verify) return;
      const body = JSON.stringify({ oid, size: content.size });
      const headers = { ...LFS_HEADERS, ...verify.header };
      await client.send(verify.href, purpose, { method: "POST", headers, body, signal });
    })
    .finally(() => limit.clearQueue());
  return objects.map(([oid]) => oid);
}
