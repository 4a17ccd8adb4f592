import { join } from "node:path";
import { expect, test } from "vitest";
import { fromRows, loadPlugin } from "../../dist/src/index.js";
import { workspace } from "../support/command.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";
import { SAVED_AS } from "./saved-as.js";

const QUERY = `-- It's marked; twice.
CREATE MACRO marked(text) AS text || '; é\u00a0--';
/* One; more. */ CREATE OR REPLACE MACRO twice(text) AS marked(marked(text));
SELECT twice(contents) AS "a;b" FROM input; -- The end.
`;

function load(name: string, content: string | Uint8Array) {
  const path = join(temporaryFolder(), name);
  writeFile(path, content);
  return loadPlugin(path);
}

test.each([...SAVED_AS, ["no-break spaces", (text: string) => text.replace(/ (?=MACRO|FROM)/g, "\u00a0")] as const])(
  "macros, comments and strings with semicolons survive %s",
  async (_, save) => {
    const { mark_twice } = await load("Mark-Twice.SQL", save(QUERY));
    expect(await fromRows(texts("x")).pipe(mark_twice!()).toArray()).toEqual([{ "a;b": "x; é\u00a0--; é\u00a0--" }]);
  },
);

test("input is one file, or with a comment the whole dataset", async () => {
  const { root, succeed } = await workspace({ "a.parquet": texts("x", "y"), "b.parquet": texts("z") });
  writeFile(join(root, "each.sql"), "SELECT count(*) AS n FROM input");
  writeFile(join(root, "whole.sql"), "-- Scope: Dataset\nSELECT count(*) AS n FROM input");
  for (const name of ["each", "whole"]) await succeed(`${name} in ${name} --plugin ${name}.sql`);
  expect(await readFolder(join(root, "each"))).toEqual({ "a.parquet": [{ n: 2 }], "b.parquet": [{ n: 1 }] });
  expect(await readFolder(join(root, "whole"))).toEqual({ "part-00000.parquet": [{ n: 3 }] });
});

test.each<[string, string | Uint8Array, string]>([
  ["empty.sql", "-- Nothing.\n", "empty.sql holds no query"],
  ["macro.sql", "CREATE MACRO a() AS 1;", "macro.sql holds no query"],
  ["two.sql", "/* a\nb */ FROM input;\n-- More.\n\nFROM input;", "two.sql goes on at line 5, after its query"],
  ["scope.sql", "-- scope: all\nFROM input", "Write file or dataset"],
  ["latin.sql", Buffer.from("FROM input\nWHERE a = 'é'", "latin1"), "line 2 is not valid UTF-8"],
  ["01-clean.sql", "FROM input", "01-clean.sql gives its name to its transform. Rename it"],
])("%s is refused with the cause", async (name, content, message) => {
  await expect(load(name, content)).rejects.toThrow(message);
});
