import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface Request {
  readonly method: string;
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Reply {
  readonly status?: number;
  readonly headers?: Record<string, string>;
  /** Bytes, or a value to send as JSON. */
  readonly body?: unknown;
  /** Ends the connection before the answer, or in the middle of its body. */
  readonly drop?: "before" | "within";
}

/** Listens on loopback until the calling test ends, and gives its origin. */
export async function serve(answer: (request: Request) => Reply | Promise<Reply>): Promise<string> {
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const { method = "", headers } = incoming;
    const reply = await answer({ method, url: new URL(origin + incoming.url), headers, body });
    const bytes = Buffer.isBuffer(reply.body) ? reply.body : Buffer.from(JSON.stringify(reply.body ?? {}));
    if (reply.drop === "before") return void response.destroy();
    response.writeHead(reply.status ?? 200, { "content-length": bytes.length, ...reply.headers });
    if (reply.drop) response.write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
    else response.end(bytes);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => void server.close().closeAllConnections());
  return origin;
}

export function ranged({ headers: { range } }: Request, bytes: Buffer, headers: Record<string, string> = {}): Reply {
  if (!range) return { body: bytes, headers };
  const [first, last] = range.match(/\d+/g)!.map(Number) as [number, number];
  if (first >= bytes.length) return { status: 416 };
  const body = bytes.subarray(first, last + 1);
  const span = `bytes ${first}-${first + body.length - 1}/${bytes.length}`;
  return { status: 206, body, headers: { ...headers, "content-range": span } };
}
