import { startCommand, workspace } from "./command.js";
import type { Table } from "./parquet.js";
import type { s3At } from "./s3.js";

export const AWKWARD_KEYS = ["a b", "a+b", "a?b=c", "a%2Bb", "k=v/é#&", "a[1]", "a1", "a*", "it's (so)!"].map(
  (name) => `${name}.parquet`,
);

/** A query for so many different texts that hardly compress: a megabyte for each 1,000. */
export const bulky = (rows: number) => `
  SELECT n::INTEGER AS n, array_to_string(list_transform(range(16), lambda part: sha256(n || '/' || part)), '') AS contents
  FROM range(${rows}) AS numbers(n)`;

/** Words, or a line to split at its spaces. */
type Line = string | readonly string[];

/**
 * A working directory and a new bucket, each with these parquet files in `in/`, and commands that reach the bucket.
 * Their home folder is new too, so DuckDB has no extension installed.
 */
export async function s3Workspace(s3: ReturnType<typeof s3At>, files: Record<string, Table> = {}) {
  const { root, input } = await workspace(files);
  const bucket = await s3.bucket();
  await s3.putFolder(`${bucket}/in`, input);
  const start = (line: Line, env: Record<string, string> = {}) =>
    startCommand(root, typeof line === "string" ? line.split(" ") : line, {
      ...s3.env,
      HOME: root,
      TMPDIR: root,
      ...env,
    });
  const run = (line: Line, env?: Record<string, string>) => start(line, env).ended;
  const succeed = async (line: Line, env?: Record<string, string>) => {
    const ended = await run(line, env);
    if (ended.code !== 0) throw new Error(`dpk-sql ${line} exited with ${ended.code}:\n${ended.stderr}`);
    return ended;
  };
  return { root, bucket, start, run, succeed };
}
