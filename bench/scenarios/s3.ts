import { execFileSync, fork, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { read, resize } from "../../src/index.js";
import { parquetFiles } from "../parquet-files.js";
import { pythonWith } from "../set-up.js";
import { compare, costLine, dpkSql, targetLine, type Scenario } from "./scenario.js";

const FILES = 1000;
const DELAY_MILLISECONDS = 30;

function httpfsFile(): string {
  const find =
    "import duckdb_extension_httpfs as e, pathlib; print(next(pathlib.Path(e.__path__[0]).rglob('*.duckdb_extension')))";
  return execFileSync(pythonWith("httpfs"), ["-c", find], { encoding: "utf8" }).trim();
}

/** Starts a server that has the folder as `s3://bench/in`, and gives its URL. */
async function serve(folder: string, delay: number, started: ChildProcess[]): Promise<string> {
  const server = fork(new URL("s3-server.js", import.meta.url), [String(delay)]);
  started.push(server);
  const [url] = (await once(server, "message")) as [string];
  const put = async (path: string, body?: Buffer): Promise<void> => {
    const response = await fetch(`${url}/${encodeURI(path)}`, {
      method: "PUT",
      body,
      headers: { "content-type": "application/octet-stream" },
    });
    if (!response.ok)
      throw new Error(`The S3 server refused ${path} (${response.status}). It takes files of up to 11 MiB.`);
  };
  await put("bench");
  await pLimit(16).map(parquetFiles(folder), (name) => put(`bench/in/${name}`, readFileSync(join(folder, name))));
  return url;
}

/** ededup on a disk and from S3 to S3; then on many small files, with a distant server's wait. */
export const s3: Scenario = async (setting) => {
  const { input, scratch } = setting;
  const many = join(scratch, "many");
  await read(input)
    .pipe(resize({ maxRowsPerTable: Math.ceil((await read(input).count()) / FILES) }))
    .write(many);
  const started: ChildProcess[] = [];
  try {
    const [near, far] = [await serve(input, 0, started), await serve(many, DELAY_MILLISECONDS, started)];
    const env = {
      S3_ACCESS_KEY: "made-up",
      S3_SECRET_KEY: "made-up",
      AWS_EC2_METADATA_DISABLED: "true",
      DPK_SQL_HTTPFS: httpfsFile(),
    };
    const [local, loopback, localMany, distant] = await compare(setting, (round) => [
      dpkSql(["ededup", input, join(scratch, `out-${round}`)]),
      dpkSql(["ededup", "s3://bench/in", `s3://bench/out-${round}`], { ...env, S3_ENDPOINT: near }),
      dpkSql(["ededup", many, join(scratch, `many-${round}`)]),
      dpkSql(["ededup", "s3://bench/in", `s3://bench/out-${round}`], { ...env, S3_ENDPOINT: far }),
    ]);
    const files = `${parquetFiles(many).length} files`;
    return [
      costLine("on a disk", local),
      costLine("S3 to S3", loopback),
      costLine(`on a disk, ${files}`, localMany),
      costLine(`S3 to S3, ${files}, ${DELAY_MILLISECONDS} ms a request`, distant),
      targetLine((loopback?.wallSeconds ?? NaN) / (local?.wallSeconds ?? NaN), "times the run on a disk", 2),
      targetLine(
        (distant?.wallSeconds ?? NaN) / (loopback?.wallSeconds ?? NaN),
        "times that, for small files far away",
        3,
      ),
    ];
  } finally {
    await Promise.all(
      started.map((server) => server.kill() && once(server, "exit")).filter((ended) => ended !== false),
    );
  }
};
