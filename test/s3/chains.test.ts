import { afterAll, expect, test } from "vitest";
import { startCommand, workspace } from "../support/command.js";
import { readFolder, texts } from "../support/parquet.js";
import { startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);

const FILES = { "a.parquet": texts("one", "two", "one"), "deep/b.parquet": texts("two", "three") };
const CHAIN = ["doc_id,ededup", "--int-column", "id", "--workers", "2"];

test("a chain gives the same files wherever its input and output are", async () => {
  const { root, input, output, succeed } = await workspace(FILES);
  const bucket = await s3.bucket();
  await s3.putFolder(`${bucket}/in`, input);
  await succeed(CHAIN.join(" "), "in", "out");
  const expected = await readFolder(output);
  expect(Object.values(expected).map((rows) => rows.map((row) => row.id))).toEqual([[0, 1], [4]]);

  for (const [from, to] of [
    [`${bucket}/in/`, `${bucket}/both`],
    ["in", `${bucket}/up/`],
    [`${bucket}/in`, "down"],
  ] as const) {
    const { code, stderr } = await startCommand(root, [...CHAIN, from, to, "--quiet"], s3.env).ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  }
  expect(await s3.readFolder(`${bucket}/both`)).toEqual(expected);
  expect(await s3.readFolder(`${bucket}/up`)).toEqual(expected);
  expect(await readFolder(`${root}/down`)).toEqual(expected);
});
