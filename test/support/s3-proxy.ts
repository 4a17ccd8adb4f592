import { createServer, request, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

export interface Seen {
  readonly method: string;
  /** Decoded, from the bucket on. */
  readonly path: string;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
  /** From the signature. */
  readonly accessKey?: string;
  readonly region?: string;
  readonly isDuckDb: boolean;
  /** Of the answer's body. */
  bytes: number;
}

/**
 * "drop" ends the connection before the server sees the request, "lose" after it has answered, and "cut" half-way
 * through the answer's body. "stall" never answers.
 */
export type Fault =
  | "drop"
  | "lose"
  | "cut"
  | "stall"
  | { status: number; code?: string; message?: string; headers?: Record<string, string> };

/** A loopback proxy that records requests, and spoils those for which `fault` gives something. It ends with the test. */
export async function startProxy(target: string, fault: (seen: Seen) => Fault | undefined | false = () => undefined) {
  const proxy = { url: "", fault, seen: [] as Seen[], faults: 0, connections: 0 };
  const server = createServer((incoming, outgoing) => {
    const { method = "", url = "", headers } = incoming;
    const [path, query] = url.split("?");
    const [, accessKey, region] = /Credential=([^/]*)\/\d+\/([^/]*)\//.exec(headers.authorization ?? "") ?? [];
    const seen: Seen = {
      method,
      path: decodeURIComponent(path!.slice(1)),
      query: new URLSearchParams(query),
      headers,
      accessKey,
      region,
      isDuckDb: /duckdb/i.test(headers["user-agent"] ?? ""),
      bytes: 0,
    };
    proxy.seen.push(seen);
    const chosen = proxy.fault(seen);
    if (chosen) proxy.faults++;
    if (chosen === "stall") return;
    if (chosen === "drop") return void incoming.socket.destroy();
    if (typeof chosen === "object") {
      const { status, code, message = "Refused." } = chosen;
      const body = code && `<?xml version="1.0"?><Error><Code>${code}</Code><Message>${message}</Message></Error>`;
      return void incoming.resume().on("end", () => outgoing.writeHead(status, chosen.headers).end(body));
    }
    const forwarded = request(target, { method, path: url, headers }, (answer) => {
      answer.toArray().then(
        (chunks) => {
          const body = Buffer.concat(chunks);
          if (chosen === "lose") return void incoming.socket.destroy();
          const kept = Object.entries(answer.headers).filter(([name]) => name !== "connection");
          outgoing.writeHead(answer.statusCode!, Object.fromEntries(kept));
          seen.bytes = body.length;
          if (chosen === "cut") outgoing.write(body.subarray(0, body.length >> 1), () => incoming.socket.destroy());
          else outgoing.end(body);
        },
        () => incoming.socket.destroy(),
      );
    });
    forwarded.on("error", () => incoming.socket.destroy());
    incoming.on("error", () => forwarded.destroy()).pipe(forwarded);
  });
  server.on("connection", () => proxy.connections++);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

/** Gives each fault in turn to the requests that match, and then none. */
export function inTurn(matches: (seen: Seen) => boolean, ...faults: Fault[]) {
  return (seen: Seen) => matches(seen) && faults.shift();
}

/** An address on loopback at which nothing listens any more. */
export async function closedUrl(): Promise<string> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return `http://127.0.0.1:${port}`;
}
