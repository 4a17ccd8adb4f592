import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { zip } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";
import { tokenizerFolder, wordPiece } from "../models/tokenizers.js";

test("init names the recipes, and overwrites nothing", async () => {
  const { root, run } = await workspace();
  expect(await run("init pretrian")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "pretrain"?'),
  });
  writeFile(join(root, "code.yaml"), "mine");
  expect(await run("init code")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("code.yaml exists already"),
  });
  expect([filesIn(root), readFileSync(join(root, "code.yaml"), "utf8")]).toEqual([["code.yaml"], "mine"]);
});

test("the recipe code gives a file the licences above it and its own", async () => {
  const { input, output, succeed } = await workspace();
  const mit = "\ufeffPermission is hereby granted, free of\r\ncharge, to deal without restriction.";
  const files = {
    "a/LICENSE.txt": mit,
    "a/kept.py": "print('kept')",
    "a/license.py": "print('no licence file')",
    "a/own.c": "// SPDX-License-Identifier: GPL-2.0\nint own;",
    "a/vendor/COPYING": "GNU GENERAL PUBLIC LICENSE",
    "a/vendor/theirs.py": "print('theirs')",
  };
  writeFile(join(input, "a.zip"), zip(files));
  writeFile(join(input, "b.zip"), zip({ "bare.py": "print('bare')", "marked.go": "// SPDX-License-Identifier: ISC" }));
  await succeed("init code");
  await succeed("run code.yaml --var", `TOKENIZER=${tokenizerFolder(wordPiece())}`);
  const rows = Object.values(await readFolder(output)).flat();
  expect(rows.map(({ title, license }) => `${title} ${license}`)).toEqual([
    "a/kept.py MIT",
    "a/license.py MIT",
    "marked.go ISC",
  ]);
});
