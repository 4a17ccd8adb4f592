// Requests for one object. The SDK finds the address, signs and sends; its commands are left out, since their
// middleware takes four times the CPU of all that, and a job may have thousands of small files.
import type { Readable } from "node:stream";
import type { S3Client } from "@aws-sdk/client-s3";
import type { Address } from "./location.js";

export interface Sending {
  readonly abortSignal: AbortSignal;
  /** For the answer to begin. */
  readonly requestTimeout?: number;
}

interface Question {
  readonly method: "GET" | "HEAD" | "PUT" | "DELETE";
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Buffer;
}

export interface Answer {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** It must be read or destroyed, to free its socket. */
  readonly body: Readable;
}

const ERROR_CHARACTERS = 1 << 14;
const bucketUrls = new WeakMap<S3Client, Map<string, Promise<URL>>>();

async function findBucket({ config }: S3Client, Bucket: string): Promise<URL> {
  const endpoint = await config.endpoint?.();
  return config.endpointProvider({
    Bucket,
    Region: await config.region(),
    Endpoint:
      endpoint &&
      `${endpoint.protocol}//${endpoint.hostname}${endpoint.port ? `:${endpoint.port}` : ""}${endpoint.path}`,
    ForcePathStyle: endpoint !== undefined,
    UseFIPS: await config.useFipsEndpoint(),
    UseDualStack: await config.useDualstackEndpoint(),
  }).url;
}

function bucketUrl(client: S3Client, bucket: string): Promise<URL> {
  const known = bucketUrls.get(client) ?? new Map<string, Promise<URL>>();
  const url = known.get(bucket) ?? findBucket(client, bucket);
  bucketUrls.set(client, known.set(bucket, url));
  return url;
}

/** As the signature wants it: all but letters, digits, `-._~` and `/`. */
export const escapeKey = (key: string): string =>
  encodeURIComponent(key)
    .replaceAll("%2F", "/")
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

/** In the shape of the SDK's own errors. */
async function refusalOf({ statusCode, headers, body }: Answer): Promise<Error> {
  let xml = "";
  for await (const text of body.setEncoding("utf8") as AsyncIterable<string>) {
    if ((xml += text).length > ERROR_CHARACTERS) break;
  }
  const element = (name: string): string | undefined => new RegExp(`<${name}>([^<]*)<`).exec(xml)?.[1];
  return Object.assign(new Error(element("Message")), {
    name: element("Code") ?? "Unknown",
    Region: element("Region"),
    $response: { statusCode, headers },
  });
}

/** Gives an answer of success, and throws any other. */
export async function exchange(
  client: S3Client,
  address: Address,
  question: Question,
  sending: Sending,
): Promise<Answer> {
  const { config } = client;
  const { protocol, host, hostname, port, pathname } = await bucketUrl(client, address.Bucket);
  const { method, headers, body } = question;
  const request = {
    method,
    protocol,
    hostname,
    port: port ? Number(port) : undefined,
    path: `${pathname.replace(/\/$/, "")}/${escapeKey(address.Key)}`,
    headers: {
      ...headers,
      host,
      ...(body && { "content-type": "application/octet-stream", "content-length": String(body.length) }),
    },
    body,
  };
  const signingDate = new Date(Date.now() + config.systemClockOffset);
  const signed = await (await config.signer()).sign(request, { signingDate });
  const { response } = (await config.requestHandler.handle(signed, sending)) as { response: Answer };
  if (response.statusCode < 300) return response;
  const refusal = await refusalOf(response);
  if (refusal.name === "RequestTimeTooSkewed")
    config.systemClockOffset = Date.parse(response.headers.date ?? "") - Date.now() || 0;
  throw refusal;
}

/** For a request whose answer's body says nothing. */
export async function exchangeHeaders(...request: Parameters<typeof exchange>): Promise<Answer["headers"]> {
  const { headers, body } = await exchange(...request);
  await body.toArray();
  return headers;
}
