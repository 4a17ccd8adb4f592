import { afterAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { openS3 } from "../../src/storage/s3/index.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { startProxy } from "../support/s3-proxy.js";
import { BARE_ENV, KEYS, startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);
const location = `${await s3.bucket()}/text`;
await s3.put(location, "text");

const setVariables = (variables: Record<string, string>) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
};
beforeEach(() => {
  setVariables({ ...BARE_ENV, AWS_ENDPOINT_URL: s3.url });
  return () => vi.unstubAllEnvs();
});

async function open(settings = {}) {
  const store = await openS3(settings, { onRetry: () => undefined });
  onTestFinished(() => store.close!());
  return store;
}

/** What a store would sign with, and where it would send to. */
const inForce = async (settings = {}) => (await open(settings)).httpfsSecret!();

function withFile(variable: string, text: string): string {
  const path = `${temporaryFolder()}/file`;
  writeFile(path, text);
  vi.stubEnv(variable, path);
  return path;
}

test.each([
  ["key_id", ["ACCESS_KEY", "KEY"]],
  ["secret", ["SECRET_KEY", "SECRET"]],
  ["endpoint", ["ENDPOINT", "URL"]],
  ["region", ["REGION"]],
])("each of DPK's variables gives the %s, in DPK's order", async (setting, endings) => {
  setVariables({ S3_KEY: "key", S3_SECRET: "secret", AWS_ACCESS_KEY_ID: "aws", AWS_SECRET_ACCESS_KEY: "aws" });
  const names = ["data_S3_", "data__S3_", "S3_"].flatMap((prefix) => endings.map((ending) => prefix + ending));
  for (const [at, name] of names.reverse().entries()) {
    const value = setting === "endpoint" ? `127.0.0.1:${at + 1}` : `value-${at}`;
    vi.stubEnv(name, `${value}\n`);
    expect(await inForce()).toMatchObject({ [setting]: value });
  }
});

test("settings come before DPK's variables, and those before the SDK's", async () => {
  setVariables({ AWS_ACCESS_KEY_ID: "aws", AWS_SECRET_ACCESS_KEY: "aws-secret", AWS_SESSION_TOKEN: "token" });
  expect(await inForce()).toMatchObject({
    key_id: "aws",
    session_token: "token",
    region: "us-east-1",
    endpoint: new URL(s3.url).host,
  });
  setVariables({ S3_KEY: "dpk", S3_SECRET: "dpk-secret", AWS_REGION: "eu-west-1" });
  expect(await inForce()).toMatchObject({
    key_id: "dpk",
    secret: "dpk-secret",
    session_token: "",
    region: "eu-west-1",
  });
  expect(await inForce({ access_key: "own", region: "auto", endpoint: "https://127.0.0.1:1" })).toMatchObject({
    key_id: "own",
    secret: "dpk-secret",
    region: "auto",
    use_ssl: true,
  });
});

test("a profile gives its keys, region and endpoint", async () => {
  const proxy = await startProxy(s3.url);
  setVariables({ AWS_ENDPOINT_URL: "", S3_KEY: "dpk", S3_SECRET: "dpk-secret" });
  withFile("AWS_SHARED_CREDENTIALS_FILE", "[work]\naws_access_key_id = worker\naws_secret_access_key = hidden\n");
  withFile(
    "AWS_CONFIG_FILE",
    `[default]\nendpoint_url = ${s3.url}\n[profile work]\nregion = eu-north-1\nendpoint_url = ${proxy.url}\n`,
  );
  expect(await inForce({ profile: "work" })).toMatchObject({ endpoint: new URL(proxy.url).host });
  await (await open({ profile: "work" })).read(location);
  expect(proxy.seen).toMatchObject([{ accessKey: "worker", region: "eu-north-1" }]);
  await expect(open({ profile: "wrok" })).rejects.toThrow('no AWS profile "wrok". Did you mean "work"?');
});

test("a token that the server rejects as expired is read again from its file", async () => {
  const credentials = (token: string) =>
    `[default]\naws_access_key_id = a\naws_secret_access_key = b\naws_session_token = ${token}\n`;
  const path = withFile("AWS_SHARED_CREDENTIALS_FILE", credentials("old"));
  const proxy = await startProxy(s3.url);
  const store = await open({ url: proxy.url });
  await store.read(location);
  writeFile(path, credentials("new"));
  proxy.fault = ({ headers }) => headers["x-amz-security-token"] === "old" && { status: 400, code: "ExpiredToken" };
  expect(await store.stat(location)).toMatchObject({ size: 4 });
  expect(await store.httpfsSecret!()).toMatchObject({ session_token: "new" });
});

test("a token is renewed when its time is over, with no request refused", async () => {
  const script = `${temporaryFolder()}/provider.cjs`;
  writeFile(
    script,
    `console.log(JSON.stringify({ Version: 1, AccessKeyId: "key" + process.pid, SecretAccessKey: "b", SessionToken: "c", Expiration: new Date(Date.now() + 1500) }))`,
  );
  withFile("AWS_CONFIG_FILE", `[default]\ncredential_process = "${process.execPath}" "${script}"\n`);
  const proxy = await startProxy(s3.url);
  const store = await open({ url: proxy.url });
  await store.read(location);
  await new Promise((resolve) => setTimeout(resolve, 1600));
  await store.read(location);
  expect(new Set(proxy.seen.map(({ accessKey }) => accessKey)).size).toBe(2);
});

test("without any credentials, the message says where they go", async () => {
  await expect((await open()).read(location)).rejects.toThrow(/no S3 credentials.*S3_ACCESS_KEY.*--anonymous/);
});

test.each([
  [{ acess_key: "a" }, 'no setting "acess_key". Did you mean "access_key"?'],
  [{ aws_secret_access_key: "a" }, 'Did you mean "secret_key"?'],
  [{ endpoint_url: "a" }, 'Did you mean "url"?'],
  [{ secret_key: "hidden" }, "lack access_key"],
  [{ access_key: "hidden" }, "lack secret_key"],
  [{ ...KEYS, anonymous: true }, "one kind of credentials"],
  [{ ...KEYS, access_key: 12 }, "access_key must be a string"],
  [{ ...KEYS, access_key: "hidden key" }, "holds a space"],
  [{ anonymous: "no" }, "true or false"],
  [{ region: "eu west" }, "no region's name"],
  [{ url: "http://me:hidden@127.0.0.1:1" }, "no user, password or query"],
  [{ url: "s3://bucket" }, "must be a URL"],
])("the settings %j are refused", async (settings, message) => {
  const error = await open(settings).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "UsageError", message: expect.stringContaining(message) });
  expect(error.message).not.toContain("hidden");
});
