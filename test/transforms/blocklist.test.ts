import { gzipSync } from "node:zlib";
import { blocklist, fromRows, runTransform } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";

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

test("it drops under a named reason, and counts the entries that cannot match", async () => {
  const { succeed, root, output } = await workspace({ "a.parquet": [{ title: "x.a.com" }, { title: "b.com/path" }] });
  const entries = [
    "http://a.com",
    "[::1]",
    "# b.com/x",
    "b.com/path",
    "0.0.0.0 b.com",
    "*.b.com",
    ".b.com",
    "b.com:80",
  ];
  writeFile(`${root}/list`, entries.join("\n"));
  const { stderr } = await succeed("blocklist in out --blocked-domain-list-path list --action drop --rejected why");
  expect(stderr).toMatch(/list: 5 of its entries cannot match, such as "\*\.b\.com".*url_filter/);
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ title: "b.com/path" }] });
  expect(Object.values(await readFolder(`${root}/why`))).toMatchObject([
    [{ title: "x.a.com", rejected_reason: "blocklisted", blocklisted: "x.a.com" }],
  ]);
});

test("in a chain, --action stays with the released step that had it", async () => {
  const rows = [
    { title: "a.com", contents: "clean text" },
    { title: "b.com", contents: "test question" },
  ];
  const { succeed, run, root, input, output } = await workspace({ "a.parquet": rows });
  writeFile(`${root}/list`, "a.com");
  writeFile(`${root}/questions`, "test question");
  const flags = "--blocked-domain-list-path list --action drop";
  const { stderr } = await succeed(`blocklist,decontaminate in out ${flags} --eval-path questions --ngram-size 2`);
  const expected = { "a.parquet": [{ ...rows[0], blocklisted: "a.com" }] };
  expect([await readFolder(output), stderr]).toEqual([expected, expect.not.stringContaining("cannot match")]);

  const params = {
    blocked_domain_list_path: `${root}/list`,
    eval_path: `${root}/questions`,
    ngram_size: 2,
    action: "drop",
  };
  await runTransform("blocklist,decontaminate", { input, output: `${root}/called`, params });
  expect(await readFolder(`${root}/called`)).toEqual(expected);
  expect((await run(`blocklist,url_filter in out ${flags}`)).stderr).toContain("--action belongs to several steps");
});
