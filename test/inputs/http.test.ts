import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import http, { type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { Stores } from "../../src/storage/stores.js";
import { startCommand, workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn } from "../support/parquet.js";
import { line, rowsOf } from "./support.js";

/** Gives true if it has answered. */
type Hook = (request: IncomingMessage, response: ServerResponse) => unknown;

/** Serves files with ranges, and refuses HEAD. */
async function serve(files: Record<string, string | Buffer>, hook?: Hook, tls?: https.ServerOptions) {
  const requests: IncomingMessage[] = [];
  const answer = (request: IncomingMessage, response: ServerResponse): unknown => {
    requests.push(request);
    if (hook?.(request, response)) return;
    const found = files[decodeURIComponent(request.url!.replace(/^\/|\?.*/g, ""))];
    if (request.method !== "GET" || found === undefined) return response.writeHead(found ? 405 : 404).end();
    const bytes = Buffer.from(found);
    response.setHeader("etag", `"${createHash("md5").update(bytes).digest("hex")}"`);
    const [first, last] = request.headers.range?.match(/\d+/g)?.map(Number) ?? [];
    if (first === undefined) return response.end(bytes);
    if (first >= bytes.length) return response.writeHead(416, { "content-range": `bytes */${bytes.length}` }).end();
    response.writeHead(206, { "content-range": `bytes ${first}-${last}/${bytes.length}` });
    return response.end(bytes.subarray(first, last! + 1));
  };
  const server = tls ? https.createServer(tls, answer) : http.createServer(answer);
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `${tls ? "https" : "http"}://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

const DIGITS = "0123456789".repeat(1000);

/** Opens a URL as a job does. */
async function open(url: string, settings = {}) {
  const counts = { retries: 0 };
  const stores = new Stores([], [], () => counts.retries++);
  onTestFinished(() => stores.close());
  const location = await stores.mount(url, settings);
  const found = await stores.stat(location);
  if (typeof found !== "object") throw new Error("It does not exist.");
  const source = await stores.open({ ...found, location });
  return {
    size: found.size,
    counts,
    text: async (at: number, length: number) => String(await source.read(at, length)),
  };
}

test.each<[string, Hook, number]>([
  ["ranges", () => false, 4],
  ["no ranges", (request) => void delete request.headers.range, 2],
  ["no ranges and no length", (_, response) => response.writeHead(200).end(DIGITS), 1],
  ["short ranges", (request) => void (request.headers.range = request.headers.range!.replace("=3-6", "=3-4")), 5],
])("a server with %s gives the right bytes in few requests", async (_, hook, count) => {
  const { url, requests } = await serve({ "a b": DIGITS }, hook);
  const { size, text } = await open(`${url}/a b`);
  expect([size, await text(3, 4), await text(9998, 2), await text(0, 1)]).toEqual([10_000, "3456", "89", "0"]);
  expect(requests).toHaveLength(count);
});

test("a busy server and a body that breaks off are tried again, and a refusal is not", async () => {
  const faults: Hook[] = [
    (_, response) => response.writeHead(503).end(),
    () => false,
    (_, response) => response.writeHead(429, { "retry-after": "0" }).end(),
    (request, response) => {
      const etag = `"${createHash("md5").update(DIGITS).digest("hex")}"`;
      response.writeHead(206, { etag, "content-length": 4, "content-range": "bytes 3-6/10000" });
      return response.write("34", () => request.socket.destroy()) || true;
    },
    () => false,
    (_, response) => response.writeHead(403).end(),
  ];
  const { url } = await serve({ a: DIGITS }, (request, response) => faults.shift()?.(request, response));
  const { text, counts } = await open(`${url}/a`);
  expect(await text(3, 4)).toBe("3456");
  await expect(text(0, 1)).rejects.toThrow("403 Forbidden");
  expect(counts.retries).toBe(3);
});

test("a file that changes fails, and an empty one has no bytes", async () => {
  const files = { a: DIGITS, empty: "" };
  const { url } = await serve(files);
  const { text } = await open(`${url}/a`);
  files.a = DIGITS.replace("0", "x");
  await expect(text(0, 2)).rejects.toThrow("changed while the job ran");
  expect((await open(`${url}/empty`)).size).toBe(0);
});

test("redirects are followed, and a token goes to its own server alone", async () => {
  const storage = await serve({ a: DIGITS });
  const front = await serve({}, ({ url }, response) =>
    response.writeHead(302, { location: url === "/a" ? `${storage.url}/a` : url }).end(),
  );
  expect(await (await open(`${front.url}/a`, { token: "made-up" })).text(1, 2)).toBe("12");
  expect([front, storage].map(({ requests }) => requests[0]!.headers.authorization)).toEqual([
    "Bearer made-up",
    undefined,
  ]);
  await expect(open(`${front.url}/loop`)).rejects.toThrow("redirects more than");
});

test("of a list on the server, only the selected files are asked for", async () => {
  const files = {
    "paths.gz": gzipSync("x/b.jsonl\n/x/a.jsonl\nx/c.jsonl\n"),
    "x/a.jsonl": line("a"),
    "x/b.jsonl": line("b"),
  };
  const { url, requests } = await serve(files);
  expect((await rowsOf(`${url}/`, { filesFrom: `${url}/paths.gz`, maxFiles: 2 })).texts).toEqual(["a", "b"]);
  expect(requests.map((request) => request.url)).not.toContain("/x/c.jsonl");
});

test("inputs on two servers and on the disk get a folder each", async () => {
  const { output, succeed } = await workspace({ "a.parquet": [{ text: "local" }] });
  const servers = [await serve({ "one/a.jsonl": line("1") }), await serve({ "two/a.jsonl": line("2") })];
  await succeed(`ededup ${servers[1]!.url}/two/a.jsonl in ${servers[0]!.url}/one/a.jsonl out`);
  expect(await readColumn(output, "text")).toEqual({
    "in/a.parquet": ["local"],
    "one/a.parquet": ["1"],
    "two/a.parquet": ["2"],
  });
});

test("https needs a trusted certificate, and no password or signature is shown or stored", async () => {
  const big = "SELECT sha256(n::VARCHAR) AS text FROM range(60000) t(n)";
  const { root, input, output, metadata } = await workspace({ "big.parquet": big });
  const request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test";
  execFileSync("openssl", `${request} -addext subjectAltName=IP:127.0.0.1`.split(" "), { cwd: root, stdio: "ignore" });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(`${root}/${name}.pem`));
  const isAllowed = ({ url, headers }: IncomingMessage) =>
    /\?sig=SECRET\d$/.test(url!) && headers.authorization === `Basic ${btoa("me:SECRET@")}`;
  const { url } = await serve(
    { "big.parquet": readFileSync(`${input}/big.parquet`), "b.jsonl": line("b") },
    (request, response) => !isAllowed(request) && response.writeHead(403).end(),
    { key, cert },
  );
  const base = url.replace("://", "://me:SECRET%40@");
  writeFile(
    `${root}/list`,
    `big.parquet?sig=SECRET1\n${base}/b.jsonl?sig=SECRET2\nc.jsonl?sig=SECRET3\nd.jsonl?SECRET\n`,
  );
  const untrusted = await startCommand(root, ["ededup", `${base}/b.jsonl?sig=SECRET1`, "out"]).ended;
  expect(untrusted).toMatchObject({ code: 2, stderr: expect.stringContaining("NODE_EXTRA_CA_CERTS") });

  const args = ["ededup", base, "out", "--files-from", "list", "--resume", "--verbose"];
  const ended = await startCommand(root, args, { NODE_EXTRA_CA_CERTS: `${root}/cert.pem` }).ended;
  expect(metadata().failures).toMatchObject([
    { file: "c.jsonl", message: expect.stringContaining("does not exist") },
    { file: "d.jsonl", message: expect.stringContaining("403") },
  ]);
  expect(Object.values(await readColumn(output, "text")).map((own) => own.length)).toEqual([1, 60_000]);
  const stored = filesIn(output).map((name) => name + readFileSync(`${output}/${name}`, "latin1"));
  expect([untrusted.stderr, ended.stdout, ended.stderr, ...stored].filter((text) => text.includes("SECRET"))).toEqual(
    [],
  );
});

test("a server can be neither listed nor written to", async () => {
  const { run } = await workspace({ "a.parquet": [{ text: "a" }] });
  const { url } = await serve({});
  expect(await run(`ededup ${url}/data/ out`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--files-from"),
  });
  expect(await run(`ededup in ${url}/out`)).toMatchObject({ code: 2, stderr: expect.stringContaining("only be read") });
});
