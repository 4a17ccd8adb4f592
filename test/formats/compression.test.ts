import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { collect, decompress } from "../../src/formats/text/bytes.js";
import { zip } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn } from "../support/parquet.js";
import { lines, read, refusal } from "./read.js";

const packed = (program: string, input: string | Buffer, ...flags: string[]) =>
  execFileSync(program, ["-c", ...flags], { input, maxBuffer: 1 << 26 });
const hashes = (count: number) =>
  Array.from({ length: count }, (_, n) => `${createHash("sha512").update(String(n)).digest("base64")}\n`).join("");

async function unpacked(bytes: Buffer, step = 1 << 20) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / step) }, (_, n) =>
    bytes.subarray(n * step, (n + 1) * step),
  );
  return (await collect(decompress(Readable.from(pieces)), Infinity))!.toString();
}

describe.each(["xz", "bzip2"])("%s", (program) => {
  test("a file of several streams is read whole, wherever its chunks end", async () => {
    const padding = Buffer.alloc(program === "xz" ? 8 : 0);
    const bytes = Buffer.concat(["one\n", "", "two YZ\n"].flatMap((text) => [packed(program, text), padding]));
    for (const step of [1, 5, 13, 1000]) expect(await unpacked(bytes, step)).toBe("one\ntwo YZ\n");
  });

  test("a file of many blocks is read whole", async () => {
    const text = hashes(45_000);
    expect((await unpacked(packed(program, text, "-1"))) === text).toBe(true);
  });

  test("a file that is cut or damaged anywhere fails", async () => {
    const bytes = Buffer.concat([packed(program, hashes(3)), packed(program, hashes(2))]);
    const flipped = Buffer.from(bytes);
    flipped[100]! ^= 4;
    const cuts = [10, 100, bytes.length - 30, bytes.length - 1].map((end) => bytes.subarray(0, end));
    for (const bad of [...cuts, flipped, Buffer.concat([bytes, Buffer.from("more")])])
      await expect(unpacked(bad)).rejects.toMatchObject(refusal("damaged or cut short"));
  });

  test("the expansion limit holds, and the next file is read", async () => {
    const bomb = Buffer.concat(new Array(2000).fill(packed(program, lines({ text: "a".repeat(900) }).repeat(1000))));
    await expect(read(bomb, { maxDocumentSize: 1000, maxExpansion: 2 })).rejects.toMatchObject(refusal("expansion"));
    expect((await read(packed(program, lines({ a: 1 })))).rows).toEqual([{ a: 1 }]);
  });
});

test("every suffix is read, a bare one as JSON Lines, and outputs are named without it", async () => {
  const { input, output, succeed } = await workspace();
  const row = (text: string) => lines({ text });
  const files = {
    "a.jsonl.xz": packed("xz", row("a"), "-9"),
    "b.tsv.bz2": packed("bzip2", "id\ttext\nx\tb, c\n"),
    "c.jsonl.zstd": packed("zstd", row("c")),
    "dump.001.zst": packed("zstd", row("d")),
    "dump.002.zst": packed("zstd", row("e")),
    "f.zip": zip({ "f.jsonl.xz": packed("xz", row("f")), "g.bz2": packed("bzip2", row("g")) }),
    "notes.txt.xz": packed("xz", "No table."),
  };
  for (const [name, bytes] of Object.entries(files)) writeFile(`${input}/${name}`, bytes);
  expect((await succeed("ededup in out --doc-column text")).stderr).toContain("passed over: .txt.xz (1)");
  expect(await readColumn(output, "text")).toEqual({
    "a.parquet": ["a"],
    "b.parquet": ["b, c"],
    "c.parquet": ["c"],
    "dump.001.parquet": ["d"],
    "dump.002.parquet": ["e"],
    "f.parquet": ["f", "g"],
  });
});
