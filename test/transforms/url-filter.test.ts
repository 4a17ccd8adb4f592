import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { blocklist, fromRows, urlFilter } from "dpk-sql";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasBytes, StringSetBuilder } from "../../transforms/url-filter/string-set.js";
import { folders, ONE } from "../api/support.js";
import { warcResponse } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { readColumn, readFolder } from "../support/parquet.js";

function folderOf(files: Record<string, string | Uint8Array>, folder = temporaryFolder()): string {
  for (const [name, content] of Object.entries(files)) writeFile(`${folder}/${name}`, content);
  return folder;
}

const listOf = (content: string | Uint8Array) => `${folderOf({ "list.txt": content })}/list.txt`;

/** Each case is a URL with its reason and match, or with nothing if it stays. Gives the job's notices. */
async function expectVerdicts(options, cases: [url: string | null, reason?: string, match?: string][]) {
  const notices: string[] = [];
  const rows = await fromRows(cases.map(([url]) => ({ url })))
    .pipe(urlFilter({ ...options, action: "annotate" }))
    .toArray({ workers: 1, onEvent: (event) => void (event.type === "notice" && notices.push(event.message)) });
  expect(rows).toEqual(cases.map(([url, reason = "", match = ""]) => ({ url, url_reason: reason, url_match: match })));
  return notices.join("\n");
}

describe("the rules", () => {
  test("a domain matches its host and those below it, however either is written", async () => {
    const domains = listOf(
      "bad.com\nads.shop.example\nbücher.example\nxn--e1afmkfd.example\n10.1.2.3\n2.4\n2001:DB8:0::1\n",
    );
    await expectVerdicts({ domains }, [
      ["https://u:p@A.b.Bad.com.:8080/x", "listed_domain", "bad.com"],
      ["  bad.com/x ", "listed_domain", "bad.com"],
      ["https:/bad.com\\@good.org/", "listed_domain", "bad.com"],
      ["http://b%61d.com", "listed_domain", "bad.com"],
      ["https://xn--bcher-kva.example/", "listed_domain", "xn--bcher-kva.example"],
      ["https://www.ПРИМЕР.example/", "listed_domain", "xn--e1afmkfd.example"],
      ["http://10.1.2.3:81/", "listed_domain", "10.1.2.3"],
      ["http://[2001:db8::1]/", "listed_domain", "[2001:db8::1]"],
      ["http://10.1.2.4/"],
      ["https://notbad.com/bad.com?bad.com"],
      ["https://bad.com.good.org/"],
      ["https://bad.com@good.org/"],
      ["https://shop.example/"],
    ]);
  });

  test("a URL matches itself and what lies below it", async () => {
    const urls = listOf(
      "a.com/Games/\nhttps://www.b.com:443/f.php?id=1\nc.com/espa%C3%B1ol\nd.com/#/adult\ne.com\nf.com/x/*\ng.com/?v=\n",
    );
    await expectVerdicts({ urls }, [
      ["http://a.com/games", "listed_url", "a.com/games"],
      ["https://WWW2.a.com:8080//GAMES/chess/?x#y", "listed_url", "a.com/games"],
      ["https://a.com/news/../games#top", "listed_url", "a.com/games"],
      ["https://a.com/gameshow"],
      ["https://a.com/"],
      ["https://m.a.com/games"],
      ["http://b.com/f.php?id=1&page=2", "listed_url", "b.com/f.php?id=1"],
      ["http://b.com/f.php?id=12"],
      ["http://c.com/ESPAÑOL/", "listed_url", "c.com/español"],
      ["http://d.com/#/adult/1", "listed_url", "d.com#/adult"],
      ["http://d.com/#/news"],
      ["http://www.e.com/any", "listed_url", "e.com"],
      ["http://e.com.org/"],
      ["http://g.com?v=7", "listed_url", "g.com?v="],
      ["http://f.com/x/1", "listed_url", "f.com/x"],
    ]);
  });

  test("words match whole, soft words together, and fragments anywhere after the scheme", async () => {
    const lists = {
      bannedWords: listOf("Casino\nslot machine\nказино\n"),
      softWords: listOf("bet\nodds\nbet\nwin\n"),
      bannedFragments: listOf("sex\njack-pot\n"),
    };
    await expectVerdicts(lists, [
      ["https://my-CASINO.org/", "banned_word", "casino"],
      ["https://a.org/best%20casino", "banned_word", "casino"],
      [`https://a.org/${encodeURIComponent("Казино")}`, "banned_word", "казино"],
      [new URL("https://казино.org").href, "banned_word", "казино"],
      ["https://a.org/slot_machine", "banned_word", "slotmachine"],
      ["https://a.org/?q=slotmachine", "banned_word", "slotmachine"],
      ["https://a.org/casinos/slot/%ff%"],
      ["https://bet.org/odds", "soft_words", "bet odds"],
      ["https://bet.org/bet/betting"],
      ["https://a.org/bigjack/pots", "banned_fragment", "jackpot"],
      ["https://a.org/s-e-x", "banned_fragment", "sex"],
      ["https://example.com/"],
    ]);
    await expectVerdicts({ ...lists, softWordThreshold: 3 }, [
      ["https://bet.org/odds"],
      ["https://bet.org/odds-win", "soft_words", "bet odds win"],
    ]);
  });

  test("a very long URL is judged by all of its text", async () => {
    const long = 300_000;
    await expectVerdicts({ domains: listOf("bad.com\nb.com/x"), bannedFragments: listOf("casino") }, [
      [`http://${"a.".repeat(long)}bad.com`, "listed_domain", "bad.com"],
      [`http://${"@".repeat(long)}b.com/x${"/y".repeat(long)}`, "listed_url", "b.com/x"],
      [`http://a.com${"/".repeat(long)}casino`, "banned_fragment", "casino"],
    ]);
  });

  test("domains match the hosts that blocklist marks", async () => {
    const label = fc.constantFrom("a", "b", "Ab", "b-a");
    const name = fc.array(label, { minLength: 2, maxLength: 4 }).map((labels) => labels.join("."));
    const parts = [
      ["", "//", " HTTP://", "ftp://"],
      ["", "u:p@", "a.b@"],
      ["", ".", ":80", ":x"],
      ["", "/a.b", "?@a.a", "#"],
    ];
    const url = fc
      .tuple(name, ...parts.map((choices) => fc.constantFrom(...choices)))
      .map(([host, scheme, user, port, rest]) => ({ url: `${scheme}${user}${host}${port}${rest}` }));
    const entry = fc.tuple(fc.constantFrom("", "http://", "#"), name, fc.constantFrom("", ".", " \r"));
    const list = listOf(
      fc
        .sample(entry, { seed: 1, numRuns: 25 })
        .map((own) => own.join(""))
        .join("\n"),
    );
    const rows = await fromRows(fc.sample(url, { seed: 2, numRuns: 3000 }))
      .pipe(blocklist({ blockedDomainListPath: list, sourceUrlColumnName: "url" }))
      .pipe(urlFilter({ domains: list, action: "annotate" }))
      .toArray(ONE);
    expect(rows.filter((row) => (row.blocklisted === "") !== (row.url_reason === ""))).toEqual([]);
    expect(rows.filter((row) => row.blocklisted).length).toBeGreaterThan(300);
  });

  test("the set has exactly its entries, over several pages and with repeats", () => {
    const entry = (n: number) => `${"é".repeat(n % 40)}${n}`;
    const builder = new StringSetBuilder();
    for (let n = 0; n < 400_000; n += 2) builder.add(entry(n % 300_000));
    const set = builder.finish();
    const has = (bytes: Buffer) => hasBytes(set, bytes, 0, bytes.length);
    const wrong = Array.from({ length: 400_000 }, (_, n) => n).filter(
      (n) => has(Buffer.from(entry(n))) !== (n % 2 === 0 && n < 300_000),
    );
    expect([wrong, set.pages.length]).toEqual([[], 3]);
  });
});

describe("the lists", () => {
  test("take the usual forms of an entry, and the job counts those that cannot match", async () => {
    const lines = [
      ...["\ufeff# Comment", "[Adblock Plus]", "! Comment", "", "127.0.0.1 localhost", "::1 ip6-localhost"],
      ...["0.0.0.0 a.com\tb.com # both", " C.com. ", "*.d.com", ".e.com", "||f.com^", "https://g.com/", '"h.com"'],
      ...["i.com/path", "casino"],
      ...["ads*.j.com", "k.com,adult", "me@l.com", "10.0.0.0/8", "@@||m.com^", "0.0.0.0 org", "n..com"],
    ];
    const notices = await expectVerdicts({ domains: listOf(lines.join("\r\n")) }, [
      ...[..."abcdefgh"].map((name): [string, string, string] => [
        `http://x.${name}.com/1`,
        "listed_domain",
        `${name}.com`,
      ]),
      ["http://i.com/path/1", "listed_url", "i.com/path"],
      ["http://win.casino", "listed_domain", "casino"],
      ...[..."ijklmn"].map((name): [string] => [`http://${name}.com/`]),
      ["http://localhost/"],
      ["http://a.org/"],
    ]);
    expect(notices).toMatch(/leaves out 7 entries that cannot match, such as "ads\*\.j\.com" in .*list\.txt/);
    expect(notices).toMatch(/1 entry without a dot for a whole top-level domain, such as "casino"/);
  });

  test("a word with other punctuation is not cut down to its letters", async () => {
    const notices = await expectVerdicts({ bannedWords: listOf("c++\nbet*\ncasino\n") }, [["http://a.org/c/bet"]]);
    expect(notices).toMatch(/2 entries that cannot match, such as "c\+\+"/);
  });

  test("may be UT1's folders as they are downloaded", async () => {
    const root = folderOf({
      ...{ README: "read.me", global_usage: "NAME: adult", "cc-by-sa-4-0.pdf": Uint8Array.of(255, 0) },
      ...{
        "adult/domains.gz": gzipSync("a.com\nno entry\n"),
        "adult/domains.1": "b.com",
        "adult/urls": "c.com/x\nd.com",
      },
      ...{ "adult/usage": "black\n", "adult/expressions": "e.com", "adult/very_restrictive_expression": "f.com" },
      ...{ "bank/domains": "g.com", "bank/urls": "" },
    });
    symlinkSync("adult", `${root}/porn`);
    const unlisted = ["a.black", "read.me", "e.com", "f.com", "m.d.com"].map((host): [string] => [`http://${host}`]);
    const category = await expectVerdicts({ domains: `${root}/porn` }, [
      ["http://a.com", "listed_domain", "a.com"],
      ["http://b.com", "listed_domain", "b.com"],
      ["http://c.com/x", "listed_url", "c.com/x"],
      ["http://g.com"],
      ...unlisted,
    ]);
    expect(category).toMatch(/passes over .*adult\/expressions, .*Regular expressions/);
    const all = await expectVerdicts({ domains: root }, [["http://g.com", "listed_domain", "g.com"], ...unlisted]);
    expect(all).toMatch(/all 3 categories of a folder: adult, bank, porn/);
    expect(all).toMatch(/leaves out 1 entry /);
    const urls = await expectVerdicts({ urls: `${root}/adult` }, [
      ["http://a.com"],
      ["d.com/1", "listed_url", "d.com"],
    ]);
    expect(urls).toMatch(/passes over .*domains\.gz.*Given as --domains/);
  });

  test.each([
    ["", /Give --domains, --urls, --banned-words, --soft-words or --banned-fragments a file/],
    ["--domains nowhere", /nowhere does not exist/],
    ["--domains good --urls comments", /no entry to read in .*comments/],
    ["--domains table.csv", /no entry of a list can match, such as "a.com,adult"/],
    ["--domains adult.tar.gz", /Unpack an archive/],
    ["--domains latin", /latin: line 2 is not valid UTF-8/],
    ["--domains good --soft-word-threshold 3", /no effect without --soft-words/],
    ["--domains good --url-column link", /no column "link"/],
  ])("url_filter %s is refused before the work", async (flags, message) => {
    const { run, root, output } = await workspace({ "a.parquet": [{ url: "a.com" }], "b.parquet": [{ url: "b.com" }] });
    const latin = Buffer.from("a.com\nb\xfccher.com\n", "latin1");
    folderOf(
      { good: "a.com", comments: "# none", "table.csv": "a.com,adult", "adult.tar.gz": gzipSync("a.com"), latin },
      root,
    );
    expect(await run(`url_filter in out ${flags}`)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
    expect(existsSync(join(output, "a.parquet"))).toBe(false);
  });
});

describe("a job", () => {
  test("drops under named reasons, keeps rows without a URL, and says what it found", async () => {
    const urls = [
      "http://a.com/casino",
      "http://b.com",
      "http://c.com/casino",
      "http://c.com",
      null,
      "a casino",
      "casino",
    ];
    const rows = urls.map((url) => ({ url }));
    const { succeed, root, output, metadata } = await workspace({ "1.parquet": rows, "2.parquet": rows });
    folderOf({ a: "a.com", "b, too": "b.com", words: "casino" }, root);
    const { stderr } = await succeed(
      "url_filter in out --workers 2 --rejected why --banned-words words --domains a --domains",
      "b, too",
    );
    expect(await readFolder(output)).toEqual({ "1.parquet": rows.slice(3), "2.parquet": rows.slice(3) });
    const matches = ["a.com", "b.com", "casino"];
    expect(Object.values(await readColumn(join(root, "why"), "url_match"))).toEqual([matches, matches]);
    expect(metadata().job_output_stats).toMatchObject({
      listed_domain: 4,
      listed_url: 0,
      banned_word: 2,
      invalid_url: 6,
    });
    expect(stderr).toContain(
      "removed 6 of 14 rows: listed_domain 4, banned_word 2. It kept 6 rows whose URL is missing",
    );
  });

  test("finds metadata.url where there is no url, and fails a file with neither", async () => {
    const { write, output } = await folders({
      "a.parquet": "SELECT n, {'url': url} AS metadata FROM (VALUES (1, 'a.com'), (2, 'b.com')) t(n, url)",
      "b.parquet": "SELECT 3 AS n, 'b.com' AS url, {'url': 'a.com'} AS metadata",
      "c.parquet": "SELECT 4 AS n, 'a.com' AS link",
    });
    const { failures } = await write(urlFilter({ domains: listOf("a.com") }));
    expect(await readColumn(output, "n")).toEqual({ "a.parquet": [2], "b.parquet": [3] });
    expect(failures).toEqual([{ file: "c.parquet", message: expect.stringContaining('no column "url"') }]);
  });

  test("in a pipeline file may have two such steps, whose paths start from the file", async () => {
    const { succeed, root, output } = await workspace();
    const lines = ["a", "b", "c", "d"].map((name) => `{"n": 1.0,  "metadata": {"url": "http://${name}.com"}}\n`);
    const steps = "  - url_filter: { domains: [a, b] }\n  - url_filter: { domains: c }\n";
    folderOf({ "in/1.jsonl": lines.join(""), "p/a": "a.com", "p/b": "b.com", "p/c": "c.com" }, root);
    writeFile(join(root, "p/job.yaml"), `version: 1\nsteps:\n${steps}`);
    await succeed("run p/job.yaml in out --format jsonl");
    expect(readFileSync(join(output, "1.jsonl"), "utf8")).toBe(lines[3]);
  });

  test("over WARC is one stage, in which a dropped page never reaches the next step", async () => {
    const { succeed, root, output } = await workspace();
    const crawl = Buffer.concat([warcResponse("http://a.com/", "<p>x"), warcResponse("http://b.com/", "<p>y")]);
    folderOf({ "in/crawl.warc": crawl, list: "a.com" }, root);
    const criteria = `["CASE WHEN url = 'http://a.com/' THEN error('reached') ELSE true END"]`;
    await succeed("url_filter,filter in out --domains list --criteria-list", criteria);
    expect(await readColumn(output, "url")).toEqual({ "crawl.parquet": ["http://b.com/"] });
    const { stdout } = await succeed("explain url_filter,filter in --domains list --criteria-list", criteria);
    expect(stdout.match(/^Stage.*/gm)).toEqual([expect.stringContaining("scan → url_filter → filter → write")]);
  });
});
