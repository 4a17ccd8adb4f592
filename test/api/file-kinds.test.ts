import { defineTransform, docId, ededup } from "dpk-sql";
import { expectFiles } from "dpk-sql/testing";
import { describe, expect, test } from "vitest";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn } from "../support/folder.js";
import { texts } from "../support/parquet.js";
import { bundle, lines, listing, shout } from "./fixtures/transforms.js";
import { folders, PLACES } from "./support.js";

const stepOf = (binary) => defineTransform({ name: "mine", summary: "A test.", binary })();
const textsIn = (folder) =>
  Object.fromEntries(
    filesIn(folder).flatMap((name) =>
      name.endsWith(".txt") ? [[name, readFileSync(join(folder, name), "utf8")]] : [],
    ),
  );

describe.each(PLACES)("$place", ({ at }) => {
  test("a binary step gives no file, one or several, and takes only its extensions", async () => {
    await expectFiles(at(shout)(), {
      input: { "a.txt": "one", "b/c.txt": "x|y", "empty.txt": "", "other.md": "no" },
      expected: { "a.txt": "ONE", "b/c_0.txt": "X", "b/c_1.txt": "Y" },
      statistics: { bytes: 6 },
      workers: 2,
    });
  });

  test("rows of a binary step go on through table steps", async () => {
    await expectFiles([at(shout)(), at(lines)(), ededup(), docId({ intColumn: "id" })], {
      input: { "a.txt": "x\ny", "b.txt": "\n", "c/d.txt": "y\nz" },
      expected: {
        "a.parquet": [
          { name: "a.txt", contents: "X", id: 0 },
          { name: "a.txt", contents: "Y", id: 1 },
        ],
        "c/d.parquet": [{ name: "c/d.txt", contents: "Z", id: 2 }],
      },
      workers: 2,
    });
  });

  test("flush ends each folder, and holds nothing of a file that failed", async () => {
    const { output, write } = await folders({ "a.txt": "1", "b.txt": "bad", "c.txt": "3", "d/e.txt": "4" });
    const { failures } = await write(at(bundle)());
    expect(textsIn(output)).toEqual({ "all.txt": "13", "d/all.txt": "4" });
    expect(failures).toEqual([{ file: "b.txt", message: expect.stringMatching(/b\.txt: bundle failed: a bad text/) }]);
  });

  test("a folder step gets each folder's own files in order", async () => {
    await expectFiles(at(listing)(), {
      input: { "b.txt": "2", "a.bin": "1", "a/z.txt": "3" },
      expected: { "index.txt": ": a.bin=1 b.txt=2", "a/index.txt": "a: z.txt=3" },
      workers: 1,
    });
  });
});

test("a binary step after table steps gets their parquet files", async () => {
  const magic = stepOf({ transform: ({ bytes }) => ({ bytes: bytes.subarray(0, 4), extension: ".txt" }) });
  await expectFiles([ededup(), magic], {
    input: { "a.parquet": texts("x"), "b.parquet": texts("x") },
    expected: { "a.txt": "PAR1" },
  });
});

test("made files go on in the order of their paths, as they would from a folder", async () => {
  const { data } = await folders({ "in.txt": "" });
  const many = stepOf({ transform: () => ["b", "a/z", "a"].map((name) => ({ name, rows: [{ name }] })) });
  expect((await data.pipe(many).toArray()).map(({ name }) => name)).toEqual(["a/z", "a", "b"]);
});

test("a generator that throws leaves none of its earlier results", async () => {
  const { output, write } = await folders({ "a.txt": "good", "b.txt": "bad" });
  const result = await write(
    stepOf({
      *transform({ bytes }) {
        yield { bytes };
        if (bytes.toString() === "bad") throw new Error("late");
      },
    }),
  );
  expect(textsIn(output)).toEqual({ "a.txt": "good" });
  expect(result.inputs).toEqual({ total: 2, succeeded: 1, failed: 1 });
});

test.each([
  ["bare bytes", Buffer.from("x"), /must give \{ bytes \}/],
  ["a name outside the folder", { name: "../x.txt", bytes: "x" }, /no path below/],
  ["rows that are no objects", { rows: [1] }, /row 0 is not an object/],
  ["rows without columns", { rows: [{}] }, /no column/],
  ["both bytes and rows", { bytes: "x", rows: [{ a: 1 }] }, /not both/],
])("giving %s fails the file", async (_, given, cause) => {
  const { output, write } = await folders({ "a.txt": "x" });
  const { failures } = await write(stepOf({ transform: () => given }));
  expect(failures[0].message).toMatch(/a\.txt: mine failed/);
  expect(failures[0].message).toMatch(cause);
  expect(textsIn(output)).toEqual({});
});

test("two results of one name are refused, not overwritten", async () => {
  const { output, write } = await folders({ "a.txt": "1", "b.txt": "2" });
  await expect(write(stepOf({ transform: ({ bytes }) => ({ name: "same.txt", bytes }) }))).rejects.toThrow(/same\.txt/);
  expect(textsIn(output)).toEqual({});
});
