import { gzipSync } from "node:zlib";
import { blocklist, fromRows } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { expect, test } from "vitest";
import { temporaryFolder, writeFile } from "../support/folder.js";

function listOf(files: Record<string, string | Uint8Array>): string {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) writeFile(`${folder}/${name}`, content);
  return folder;
}

function expectHosts(path: string, cases: [url: string | null, host: string][]) {
  return expectRows(blocklist({ blockedDomainListPath: path }), {
    input: cases.map(([title]) => ({ title })),
    expected: cases.map(([title, blocklisted]) => ({ title, blocklisted })),
    statistics: { total_docs_count: cases.length, block_listed_docs_count: cases.filter(([, host]) => host).length },
    workers: 1,
  });
}

test("an entry matches a host and those below it, and nothing else", async () => {
  await expectHosts(listOf({ domains: "example.com\ncasino\nads.shop.example\nsite.example/path\nbücher.example\n" }), [
    ["https://example.com", "example.com"],
    ["https://a.b.example.com/x?y#z", "a.b.example.com"],
    ["https://notexample.com/", ""],
    ["https://example.com.evil.org/", ""],
    ["https://other.org/example.com", ""],
    ["https://other.org?example.com", ""],
    ["http://win.casino", "win.casino"],
    ["https://shop.example/", ""],
    ["https://site.example/path", ""],
    ["https://BÜCHER.example/", "bücher.example"],
  ]);
});

test("the bare host is compared, however the URL is written", async () => {
  await expectHosts(listOf({ domains: "bad.com\n\n.\n" }), [
    ["https://Bad.com/", "bad.com"],
    ["https://bad.com:8080/", "bad.com"],
    ["https://u:p@bad.com/", "bad.com"],
    ["https://bad.com@good.org/", ""],
    ["https://good.org/@bad.com", ""],
    ["https://bad.com\\@good.org/", "bad.com"],
    ["  //bad.com/x", "bad.com"],
    ["bad.com/x", "bad.com"],
    ["bad.com:80", "bad.com"],
    ["https://bad.com./", "bad.com"],
    ["https://good.org./", ""],
    ["http://[bad/", ""],
    ["a title about bad.com", ""],
    ["", ""],
    [null, ""],
  ]);
});

test("every file of a folder is a list, as people save them", async () => {
  const path = listOf({
    "a/plain.csv": "# one.example\r\n  One.Example \r\nhttp://two.example",
    "a/b/packed.gz": gzipSync("three.example\n"),
    "marked.jsonl": "\ufefffour.example\n",
    ".wide": Buffer.from("\ufefffive.example\r\n", "utf16le"),
    ".DS_Store": Uint8Array.of(0, 0, 0, 1, 255),
    empty: "",
  });
  const hosts = ["one", "two", "three", "four", "five"].map((name) => `${name}.example`);
  await expectHosts(path, [
    ...hosts.map((host): [string, string] => [`https://${host}`, host]),
    ["https://six.example", ""],
  ]);
  await expectHosts(`${path}/a/b/packed.gz`, [["three.example", "three.example"]]);
});

test.each([
  ["is missing", "nowhere", /does not exist/],
  ["has only comments", "comments", /has no entry/],
  ["is not UTF-8", "latin", /latin: line 2 is not valid UTF-8/],
])("a list that %s is refused", async (_, name, message) => {
  const folder = listOf({ comments: "# nothing\n\n", latin: Buffer.from("a.example\nb\xfccher.example\n", "latin1") });
  const marked = fromRows([{ title: "a.example" }]).pipe(blocklist({ blockedDomainListPath: `${folder}/${name}` }));
  await expect(marked.toArray({ workers: 1 })).rejects.toThrow(message);
});
