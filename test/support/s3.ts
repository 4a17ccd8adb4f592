import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { devNull } from "node:os";
import { join } from "node:path";
import { buildApp } from "fauxqs";
import { quietClient, sdk } from "../../src/storage/s3/sdk.js";
import { filesIn, temporaryFolder, writeFile } from "./folder.js";
import { readFolder, writeFolder, type Table } from "./parquet.js";

export const KEYS = { access_key: "made-up-access-key", secret_key: "made-up-secret-key" };

/** Variables that hide the credentials, profiles and endpoints of whoever runs the tests. */
export const BARE_ENV: Record<string, string> = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((name) => (/^(AWS|(data_+)?S3)_/.test(name) ? [[name, ""]] : [])),
  ),
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  AWS_EC2_METADATA_DISABLED: "true",
};

/** A test's own way to a server's objects, by `s3://` locations. */
export function s3At(url: string, keys = KEYS) {
  const client = quietClient({
    endpoint: url,
    region: "us-east-1",
    forcePathStyle: true,
    credentials: { accessKeyId: keys.access_key, secretAccessKey: keys.secret_key },
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
  });
  const address = (location: string) => {
    const [Bucket, ...parts] = location.slice("s3://".length).split("/");
    return { Bucket, Key: parts.join("/") };
  };
  const s3 = {
    url,
    client,
    /** For `--input-store` and the like. */
    settings: { ...keys, url },
    /** With these variables a command reaches this server. */
    env: { ...BARE_ENV, S3_ENDPOINT: url, S3_ACCESS_KEY: keys.access_key, S3_SECRET_KEY: keys.secret_key },

    /** Creates a bucket, and gives its location. */
    async bucket(Bucket = `b-${randomUUID()}`) {
      await client.send(new sdk.CreateBucketCommand({ Bucket }));
      return `s3://${Bucket}`;
    },
    async put(location: string, Body: string | Uint8Array) {
      await client.send(new sdk.PutObjectCommand({ ...address(location), Body }));
    },
    async get(location: string) {
      const { Body } = await client.send(new sdk.GetObjectCommand(address(location)));
      return Buffer.from(await Body!.transformToByteArray());
    },
    async remove(location: string) {
      await client.send(new sdk.DeleteObjectCommand(address(location)));
    },
    /** The names below a folder, sorted. */
    async names(folder: string) {
      const { Bucket, Key: Prefix } = address(`${folder}/`);
      const names: string[] = [];
      for await (const page of sdk.paginateListObjectsV2({ client }, { Bucket, Prefix }))
        names.push(...(page.Contents ?? []).map(({ Key }) => Key!.slice(Prefix.length)));
      return names.sort();
    },
    /** Copies a local folder's files. */
    async putFolder(folder: string, local: string) {
      await Promise.all(filesIn(local).map((name) => s3.put(`${folder}/${name}`, readFileSync(join(local, name)))));
    },
    /** Writes a parquet file for each relative path. */
    async writeFolder(folder: string, files: Record<string, Table>) {
      const local = temporaryFolder();
      await writeFolder(local, files);
      await s3.putFolder(folder, local);
    },
    /** Copies a folder to a temporary one, and gives its path. */
    async download(folder: string) {
      const local = temporaryFolder();
      const copy = async (name: string) => writeFile(join(local, name), await s3.get(`${folder}/${name}`));
      await Promise.all((await s3.names(folder)).map(copy));
      return local;
    },
    /** The rows of each parquet file, by relative path. */
    readFolder: async (folder: string) => readFolder(await s3.download(folder)),
    metadata: async (folder: string) => JSON.parse(String(await s3.get(`${folder}/metadata.json`))),
  };
  return s3;
}

/** Starts fauxqs on loopback. It takes any key. Call `stop` when the tests are over. */
export async function startS3() {
  const app = buildApp({ logger: false });
  await app.listen({ port: 0, host: "127.0.0.1" });
  const s3 = s3At(`http://127.0.0.1:${(app.server.address() as AddressInfo).port}`);
  const stop = async () => {
    s3.client.destroy();
    app.server.closeAllConnections();
    await app.close();
  };
  return { ...s3, stop };
}

export type S3 = Awaited<ReturnType<typeof startS3>>;
