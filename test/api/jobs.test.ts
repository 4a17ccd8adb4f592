import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { defineTransform, docId, ededup, fromRows, noop } from "dpk-sql";
import { expect, test } from "vitest";
import { filesIn, temporaryFolder } from "../support/folder.js";
import { texts } from "../support/parquet.js";
import { measure, suffixed } from "./fixtures/transforms.js";
import { folders, numbered, ONE, range } from "./support.js";

test("one step serves one dataset after another, as a new one would", async () => {
  const steps = [ededup(), docId({ intColumn: "id" })];
  expect(
    await fromRows(texts("a", "b"))
      .pipe(...steps)
      .count(ONE),
  ).toBe(2);
  expect(
    await fromRows(texts("b", "b"))
      .pipe(...steps)
      .toArray(ONE),
  ).toEqual([{ contents: "b", id: 0 }]);
});

test("eight jobs at once are all right", async () => {
  const jobs = range(8).map((at) =>
    fromRows(texts("a", "a"))
      .pipe((at % 2 ? suffixed : suffixed.inline)({ suffix: String(at) }), ededup(), measure())
      .toArray(ONE),
  );
  expect(await Promise.all(jobs)).toEqual(range(8).map((at) => [{ contents: "a", suffixed: `a${at}`, size: 1 }]));
});

test("sixteen workers finish, with progress that rises to the end", async () => {
  const { write } = await folders(Object.fromEntries(range(16).map((at) => [`${at}.parquet`, numbered(0, at + 1)])));
  const fractions = [];
  const result = await write(ededup(), { workers: 16, onEvent: ({ fraction }) => fractions.push(fraction) });
  expect(result.rowsOut).toBe(16);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
});

test("a signal stops workers that would wait for an hour", async () => {
  const { output, write } = await folders(Object.fromEntries(range(6).map((at) => [`${at}.parquet`, texts("a")])));
  const stop = new AbortController();
  const onEvent = ({ totalRows }) => totalRows > 0 && setTimeout(() => stop.abort(new Error("enough")), 300);
  await expect(write(noop({ sleepSec: 3600 }), { workers: 6, signal: stop.signal, onEvent })).rejects.toThrow("enough");
  expect(filesIn(output).filter((name) => !name.endsWith(".json"))).toEqual([]);
});

test("a signal stops a step on the calling thread that never returns", async () => {
  const stop = new AbortController();
  const transform = () => new Promise(() => stop.abort(new Error("enough")));
  const stuck = defineTransform({ name: "stuck", summary: "A test.", arrow: { transform } });
  const workFolder = temporaryFolder();
  const rows = fromRows(texts("a")).pipe(stuck());
  await expect(rows.count({ signal: stop.signal, workFolder })).rejects.toThrow("enough");
  expect(readdirSync(workFolder)).toEqual([]);
}, 20_000);

test("breaking out of the rows removes the work files", async () => {
  const { data } = await folders({ "a.parquet": numbered(0, 10_000) });
  const workFolder = temporaryFolder();
  for await (const row of data.rows({ ...ONE, workFolder })) {
    expect(row.n).toBe(0);
    expect(filesIn(workFolder)).not.toEqual([]);
    break;
  }
  expect(readdirSync(workFolder)).toEqual([]);
});

function script(...args: string[]) {
  const env = { ...process.env, TMPDIR: temporaryFolder() };
  return new Promise((resolve) => {
    const path = join(import.meta.dirname, "fixtures/script.js");
    execFile(process.execPath, ["--expose-gc", path, ...args], { env, timeout: 100_000 }, (error, stdout) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, left: readdirSync(env.TMPDIR) }),
    );
  });
}

test.each(["inline", "workers"])("a script with a JavaScript function ends by itself (%s)", async (place) => {
  expect(await script(place, "1", "good")).toEqual({ code: 0, stdout: "good!\n", left: [] });
  expect(await script(place, "1", "bad")).toEqual({ code: 1, stdout: "", left: [] });
});

test("many jobs with forced garbage collection between them do not crash", async () => {
  expect(await script("inline", "15", "a")).toEqual({ code: 0, stdout: "a!\n".repeat(15), left: [] });
  expect(await script("workers", "3", "a")).toEqual({ code: 0, stdout: "a!\n".repeat(3), left: [] });
});
