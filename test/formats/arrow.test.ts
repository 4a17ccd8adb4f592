import { Table, tableFromArrays, tableToIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { read, refusal } from "./read.js";

const name = "a.arrow";
const first = tableFromArrays({ id: BigInt64Array.of(1n, 2n), score: Float32Array.of(0.5, 1) });
const table = new Table([...first.batches, ...first.batches]);
const rows = [1, 2, 1, 2].map((id) => ({ id, score: id / 2 }));

test.each(["file", "stream"] as const)(
  "the %s format is read with its types, and refused when cut short",
  async (kind) => {
    const bytes = tableToIPC(table, kind);
    expect(await read(bytes, { name })).toMatchObject({ rows, types: { id: "BIGINT", score: "FLOAT" } });
    for (const cut of [4, 12, 20, 40, 100, bytes.length - 20])
      await expect(read(bytes.subarray(0, -cut), { name })).rejects.toMatchObject(refusal("cut short"));
  },
);

test("a file without rows holds none, and one of another kind is refused", async () => {
  expect((await read(tableToIPC(first.slice(0, 0), "file"), { name })).written).toBe(false);
  await expect(read("id,score\n", { name })).rejects.toMatchObject(refusal("it is not Arrow IPC"));
});
