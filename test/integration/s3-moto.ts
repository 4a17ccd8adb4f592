import { spawn } from "node:child_process";
import { connect } from "node:net";
import { vi } from "vitest";
import { sdk } from "../../src/storage/s3/sdk.js";
import { closedUrl } from "../support/s3-proxy.js";
import { BARE_ENV, s3At } from "../support/s3.js";
import { python, runPython } from "./environment.js";

/** The three calls that moto takes unsigned. */
const CREATE_USER = `
import boto3, json, sys
iam = boto3.client("iam", endpoint_url=sys.argv[1], region_name="us-east-1", aws_access_key_id="a", aws_secret_access_key="b")
iam.create_user(UserName="tests")
policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "*", "Resource": "*"}]}
iam.put_user_policy(UserName="tests", PolicyName="all", PolicyDocument=json.dumps(policy))
key = iam.create_access_key(UserName="tests")["AccessKey"]
print(json.dumps({"access_key": key["AccessKeyId"], "secret_key": key["SecretAccessKey"]}))`;

const FIND_HTTPFS = `
import duckdb_extension_httpfs as package, json, pathlib
print(json.dumps(str(next(pathlib.Path(package.__path__[0]).rglob("*.duckdb_extension")))))`;

/** The extension's file, from its wheel. */
export const httpfsFile = (): string => runPython(FIND_HTTPFS);

const listens = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.destroy())));
    socket.on("error", () => resolve(false));
  });

/** Starts moto on loopback. Unless told otherwise, it checks every signature. */
export async function startMoto({ checksSignatures = true } = {}) {
  const url = await closedUrl();
  const { port } = new URL(url);
  const server = spawn(python, ["-m", "moto.server", "-H", "127.0.0.1", "-p", port], {
    env: { ...process.env, ...BARE_ENV, ...(checksSignatures && { INITIAL_NO_AUTH_ACTION_COUNT: "3" }) },
    stdio: "ignore",
  });
  const stop = () => void server.kill("SIGKILL");
  try {
    await vi.waitUntil(() => listens(Number(port)), { timeout: 60_000, interval: 100 });
    const s3 = s3At(url, checksSignatures ? runPython(CREATE_USER, url) : undefined);
    /** The keys of a bucket's unfinished multipart uploads. */
    const uploads = async (bucket: string) => {
      const { Uploads = [] } = await s3.client.send(new sdk.ListMultipartUploadsCommand({ Bucket: bucket.slice(5) }));
      return Uploads.map(({ Key }) => Key);
    };
    return { ...s3, uploads, stop };
  } catch (error) {
    stop();
    throw error;
  }
}
