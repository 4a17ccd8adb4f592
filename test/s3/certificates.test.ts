// A server whose certificate only NODE_EXTRA_CA_CERTS vouches for. The jobs are pipeline files, whose command line
// does not show that they use the network.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect, type AddressInfo } from "node:net";
import { createServer } from "node:tls";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";
import { s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";

const ENTRY = new URL("../../dist/src/index.js", import.meta.url).href;
const FILES = { "a.parquet": texts("a") };

const s3 = await startS3();
afterAll(s3.stop);

async function behindTls() {
  const space = await s3Workspace(s3, FILES);
  const request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test";
  execFileSync("openssl", `${request} -addext subjectAltName=IP:127.0.0.1`.split(" "), {
    cwd: space.root,
    stdio: "ignore",
  });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(`${space.root}/${name}.pem`));
  const server = createServer({ key, cert }, (outer) => {
    const inner = connect(Number(new URL(s3.url).port), "127.0.0.1").on("error", () => outer.destroy());
    outer.on("error", () => inner.destroy());
    outer.pipe(inner).pipe(outer);
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  onTestFinished(() => void server.close());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { ...space, url, trusting: { NODE_EXTRA_CA_CERTS: `${space.root}/cert.pem` } };
}

test("S3 works over TLS, and only with a certificate that is trusted", async () => {
  const { root, bucket, url, trusting, run, succeed } = await behindTls();
  writeFile(`${root}/job.yaml`, `{version: 1, input: "${bucket}/in", output: "${bucket}/out", steps: [ededup]}`);
  expect(await run("run job.yaml", { S3_ENDPOINT: url })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/certificate/),
  });
  await succeed("run job.yaml", { S3_ENDPOINT: url, ...trusting });
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(FILES);
});

test("a plug-in trusts the extra certificates in a worker", async () => {
  const { root, url, trusting, succeed } = await behindTls();
  writeFile(
    `${root}/ask.mjs`,
    `import { defineTransform } from "${ENTRY}";
    export default defineTransform({ name: "ask", summary: "Asks.", module: import.meta.url,
      arrow: { addColumns: async () => ({ answered: [(await fetch("${url}")).status > 0] }) } });`,
  );
  writeFile(`${root}/job.yaml`, "{version: 1, input: in, output: out, plugins: [ask.mjs], steps: [ask]}");
  await succeed("run job.yaml", trusting);
  expect(await readColumn(`${root}/out`, "answered")).toEqual({ "a.parquet": [true] });
});
