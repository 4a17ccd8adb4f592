import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { docx, page, paragraph, pdf, textPage } from "../ingest/documents.js";
import { pack, ROOT, writeFiles } from "../plugins/project.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, texts, writeFolder } from "../support/parquet.js";
import { bareProject } from "./bare-project.js";

const PLUGIN = `
  import { defineTransform } from "dpk-sql";
  export default defineTransform({ name: "mark", summary: "Marks.", module: import.meta.url,
    arrow: { addColumns: (table) => ({ marked: Array(table.numRows).fill(true) }) } });`;
const SCRIPT = `
  import { docId, ededup, filter, read, resize } from "dpk-sql";
  import mark from "./mark.mjs";
  const steps = [docId({ intColumn: "id" }), ededup(), filter({ criteriaList: ["id > 0"] }), mark(), resize({ maxRowsPerTable: 5 })];
  await read("main").pipe(...steps).write("scripted");`;

const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

// git gives the last commit, and npm builds it.
describe.each(["a tarball", "a git URL"])("installed from %s", (source) => {
  const { scratch, folder, shell } = bareProject();
  beforeAll(async () => {
    const SOURCE = source === "a tarball" ? pack(ROOT, scratch) : `git+${pathToFileURL(ROOT).href}`;
    await shell('npm init --yes && npm install "$SOURCE"', { SOURCE });
  });

  test("the command, a plug-in and the API run the main job", async () => {
    await writeFolder(join(folder, "main"), { "a.parquet": texts("a", "b"), "b.parquet": texts("B", "c") });
    writeFiles(folder, { "mark.mjs": PLUGIN, "job.mjs": SCRIPT });
    await shell(`node job.mjs
      npx --no dpk-sql doc_id,ededup,filter,mark,resize main commanded --plugin mark.mjs \\
        --int-column id --criteria-list '["id > 0"]' --max-rows-per-table 5`);
    const rows = [
      { contents: "b", id: 1, marked: true },
      { contents: "c", id: 3, marked: true },
    ];
    for (const output of ["scripted", "commanded"])
      expect(await readFolder(join(folder, output))).toEqual({ "b.parquet": rows });
  });

  test("it holds only what runs, and has the DuckDB that the tests ran on", () => {
    const isNeeded = /^(dist\/(bundle|kernels|src|transforms)\/|python\/|sql\/|templates\/|[^/]+$)/;
    expect(filesIn(join(folder, "node_modules/dpk-sql")).filter((name) => !isNeeded.test(name))).toEqual([]);
    for (const name of ["@duckdb/node-api", "@duckdb/node-bindings"]) {
      const versions = [ROOT, folder].map((root) => manifestIn(join(root, "node_modules", name)).version);
      expect(versions).toEqual(Array(2).fill(manifestIn(ROOT).dependencies[name]));
    }
  });

  test("a pipeline file runs", async () => {
    await writeFolder(join(folder, "in"), { "a.parquet": texts("One text.", "one text", "Another") });
    copyFileSync(join(ROOT, "examples/pipeline.yaml"), join(folder, "pipeline.yaml"));
    await shell("npx --no dpk-sql run pipeline.yaml in piped --var MIN_LENGTH=8");
    expect(await readColumn(join(folder, "piped"), "contents")).toEqual({ "a.parquet": ["One text."] });
    expect(await shell(`node -p 'require("dpk-sql/pipeline.schema.json").required.join()'`)).toBe("version,steps\n");
  });

  test("the parsers and codecs that load on demand are in the package", async () => {
    const documents = {
      "a.pdf": pdf([textPage("a")]),
      "b.docx": docx(paragraph("b")),
      "c.md": "c",
      "d.txt": Buffer.of(0xe9),
    };
    for (const [name, content] of Object.entries(documents)) writeFile(join(folder, "documents", name), content);
    writeFile(join(folder, "pages/e.html"), page("e"));
    await shell(`npx --no dpk-sql docling2parquet documents tables/documents --format jsonl.zst --encoding cp850
    npx --no dpk-sql html2parquet pages tables/pages --format arrow
    npx --no dpk-sql ededup tables ingested`);
    expect(Object.values(await readColumn(join(folder, "ingested"), "contents")).flat()).toEqual([..."abcÚe"]);
  });
});
