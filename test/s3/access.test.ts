import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { dataAccessOf } from "../../src/dataset/dpk/data-config.js";
import { filesIn, writeFile } from "../support/folder.js";
import { texts } from "../support/parquet.js";
import { closedUrl, startProxy, type Seen } from "../support/s3-proxy.js";
import { s3Workspace } from "../support/s3-workspace.js";
import { KEYS, startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);

const FILES = { "a.parquet": texts("a"), "b.parquet": texts("b"), "c.parquet": texts("c") };
const NO_KEYS = { S3_ACCESS_KEY: "", S3_SECRET_KEY: "" };
const SECRETS = /made-up-(access|secret)/;
const signers = (seen: Seen[]) => [...new Set(seen.map(({ accessKey, region }) => `${accessKey} ${region}`))];

test.each([
  ["bucket/a b", "s3://bucket/a b"],
  ["/bucket/in", "s3://bucket/in"],
  ["s3://bucket/a%20%C3%A9%2B+", "s3://bucket/a é++"],
  ["https://host:9000/bucket/in/", "s3://bucket/in/"],
  ["bucket/100%", "s3://bucket/100%"],
])("DPK's folder %s is %s", (folder, input) => {
  const { folders } = dataAccessOf({ data_s3_config: { input_folder: folder, output_folder: "bucket/out" } });
  expect(folders).toEqual({ input, output: "s3://bucket/out" });
});

test.each(["data_s3_config", "data_s3_cred"])(
  "keys, endpoint and region in --%s serve every request, and are kept secret",
  async (flag) => {
    const { bucket, succeed } = await s3Workspace(s3, FILES);
    const proxy = await startProxy(s3.url);
    const folders = `'input_folder': '${bucket.slice(5)}/in', 'output_folder': '${bucket.slice(5)}/out'`;
    const keys = `'access_key': '${KEYS.access_key}', 'secret_key': '${KEYS.secret_key}', 'url': '${proxy.url}', 'region': 'us-east'`;
    const flags = flag === "data_s3_cred" ? [`{${folders}}`, "--data_s3_cred", `{${keys}}`] : [`{${folders}, ${keys}}`];
    const { stdout, stderr } = await succeed(["noop", "--data_s3_config", ...flags, "--json"], NO_KEYS);
    expect(await s3.readFolder(`${bucket}/out`)).toEqual(FILES);
    expect(signers(proxy.seen)).toEqual([`${KEYS.access_key} us-east`]);
    const output = await s3.download(`${bucket}/out`);
    expect([stdout, stderr, ...filesIn(output).map((name) => readFileSync(`${output}/${name}`))].join()).not.toMatch(
      SECRETS,
    );
  },
);

test("input and output each use their own endpoint and keys", async () => {
  const { bucket, succeed } = await s3Workspace(s3, FILES);
  const [from, to] = [await startProxy(s3.url), await startProxy(s3.url)];
  const store = (url: string, access_key: string) =>
    JSON.stringify({ url, access_key, secret_key: "hidden", region: "auto" });
  await succeed(
    `noop ${bucket}/in ${bucket}/out --input-store ${store(from.url, "reader")} --output-store ${store(to.url, "writer")}`,
  );
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(FILES);
  expect([signers(from.seen), signers(to.seen)]).toEqual([["reader auto"], ["writer auto"]]);
  expect(from.seen.filter(({ method }) => !["GET", "HEAD"].includes(method))).toEqual([]);
  expect(to.seen.filter(({ path }) => path.includes("/in/"))).toEqual([]);
});

test("--anonymous signs nothing for the input, while the output has its keys", async () => {
  const { bucket, succeed } = await s3Workspace(s3, FILES);
  const proxy = await startProxy(s3.url);
  await succeed(`noop ${bucket}/in ${bucket}/out --anonymous`, { S3_ENDPOINT: proxy.url });
  const isInput = ({ path, query }: Seen) => /(^|\/)in(\/|$)/.test(query.get("prefix") ?? path);
  expect(new Set(proxy.seen.filter(isInput).map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
  expect(signers(proxy.seen.filter((seen) => !isInput(seen)))).toEqual([`${KEYS.access_key} us-east-1`]);
});

test("a job finishes when its token is rejected after two files", async () => {
  const { root, bucket, succeed } = await s3Workspace(s3, FILES);
  const issue = (SessionToken: string) =>
    writeFile(
      `${root}/token.json`,
      JSON.stringify({ Version: 1, AccessKeyId: "a-key", SecretAccessKey: "a-secret", SessionToken }),
    );
  issue("first");
  writeFile(`${root}/config`, `[default]\ncredential_process = cat "${root}/token.json"\n`);
  let files = 0;
  const proxy = await startProxy(s3.url, ({ path, headers }) => {
    if (path.endsWith(".parquet") && ++files === 3) issue("second");
    return files > 2 && headers["x-amz-security-token"] === "first" && { status: 400, code: "ExpiredToken" };
  });
  await succeed(`noop ${bucket}/in ${bucket}/out`, {
    ...NO_KEYS,
    S3_ENDPOINT: "",
    AWS_ENDPOINT_URL: proxy.url,
    AWS_CONFIG_FILE: `${root}/config`,
  });
  expect(proxy.faults).toBeGreaterThan(0);
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(FILES);
});

test("a wrong bucket, folder or endpoint is a wrong call that names it", async () => {
  const { bucket, run } = await s3Workspace(s3, FILES);
  const url = await closedUrl();
  for (const [line, env, message] of [
    ["s3://absent/in out", {}, "The input s3://absent/in cannot be read: the bucket absent does not exist"],
    ["in s3://absent/out", {}, "The output s3://absent/out cannot be written: the bucket absent does not exist"],
    [`${bucket}/absent out`, {}, `${bucket}/absent does not exist`],
    [`${bucket}/in out`, { S3_ENDPOINT: url }, `the endpoint ${url} takes no connection`],
  ] as const) {
    const { code, stderr } = await run(`noop ${line}`, env);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
    expect(stderr.trim()).not.toMatch(/\n|made-up/);
  }
});

test("an output that may not be written fails before any input is read", async () => {
  const { bucket, run } = await s3Workspace(s3, FILES);
  const proxy = await startProxy(s3.url, ({ method }) => method === "PUT" && { status: 403, code: "AccessDenied" });
  const { code, stderr } = await run(`noop ${bucket}/in ${bucket}/out`, { S3_ENDPOINT: proxy.url });
  expect({ code, stderr }).toEqual({
    code: 2,
    stderr: expect.stringMatching(/out cannot be written: access to write.*s3:PutObject/),
  });
  expect(proxy.seen.filter(({ path }) => path.endsWith(".parquet"))).toEqual([]);
});

test("a failed upload leaves no object and shows no secret, and a resumed job redoes the file", async () => {
  const { bucket, run, succeed } = await s3Workspace(s3, FILES);
  const refusal = { status: 400, code: "BadDigest", message: `Signed with ${KEYS.secret_key}.` };
  const proxy = await startProxy(s3.url, ({ path }) => path.endsWith("out/b.parquet") && refusal);
  const line = `noop ${bucket}/in ${bucket}/out --resume`;
  const { code, stderr } = await run(line, { S3_ENDPOINT: proxy.url });
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/b\.parquet.*BadDigest/) });
  expect(stderr + JSON.stringify(await s3.metadata(`${bucket}/out`))).not.toMatch(SECRETS);
  expect(await s3.names(`${bucket}/out`)).not.toContain("b.parquet");
  await succeed(line);
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(FILES);
});
