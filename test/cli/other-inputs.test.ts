// One output folder or index, and jobs on different inputs.
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";

const MONTHS = { "jan/jan.parquet": texts("january", "both"), "feb/feb.parquet": texts("february", "both") };
const sorted = async (folder: string) =>
  Object.values(await readColumn(folder, "contents"))
    .flat()
    .sort();

test.each(["shuffle", "shuffle,resize --max-rows-per-table 5"])(
  "%s does not replace another input's rows",
  async (job) => {
    const { run, succeed, output } = await workspace(MONTHS);
    await succeed(`${job} in/jan out`);
    await succeed(`${job} in/jan out`);
    expect(await run(`${job} in/feb out`)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/jan.parquet.*--prune/),
    });
    expect(await sorted(output)).toEqual(["both", "january"]);
    await succeed(`${job} in/feb out --prune`);
    expect(await sorted(output)).toEqual(["both", "february"]);
  },
);

test("a shuffled dataset stays beside the outputs of other inputs, and goes when its own are done again", async () => {
  const { succeed, output } = await workspace(MONTHS);
  await succeed("shuffle in/jan out");
  await succeed("digest in/feb out");
  expect(await sorted(output)).toEqual(["both", "both", "february", "january"]);
  await succeed("digest in/jan out");
  expect(Object.keys(await readColumn(output, "contents"))).toEqual(["feb.parquet", "jan.parquet"]);
});

test("an output is not replaced by that of another input with the same stem", async () => {
  const { run, succeed, input, output } = await workspace(MONTHS);
  writeFile(`${input}/late/jan.jsonl`, '{"contents": "late"}\n');
  await succeed("digest in/jan out");
  expect((await run("digest in/late out")).code).toBe(2);
  expect(await sorted(output)).toEqual(["both", "january"]);
});

test("a job says so when it replaces the outputs of another folder's files of the same names", async () => {
  const { succeed } = await workspace({ "jan/a.parquet": texts("january"), "feb/a.parquet": texts("february") });
  await succeed("digest in/jan out");
  expect((await succeed("digest in/jan out")).stderr).not.toContain("made from");
  expect((await succeed("digest in/feb out")).stderr).toMatch(/made from .*in\/jan, .*same names: 1\./);
});

test.each(["ededup", "fdedup"])(
  "%s says what an index loses, and which rows are copies of themselves",
  async (step) => {
    const { succeed } = await workspace(MONTHS);
    await succeed(`${step} in/jan out --save-index index`);
    expect((await succeed(`${step} in/jan out --save-index index`)).stderr).not.toContain("index");
    expect((await succeed(`${step} in/jan again --index index`)).stderr).toMatch(
      /own input files.*: 2\..*copy of itself/,
    );
    expect((await succeed(`${step} in/feb feb --save-index index`)).stderr).toMatch(/other inputs.*: 2\..*--index/);
  },
);

test.each(["ededup", "fdedup"])("one pipeline with %s serves the first month and the second", async (step) => {
  const { succeed, root } = await workspace(MONTHS);
  writeFile(
    `${root}/p.yaml`,
    `version: 1\nsteps:\n  - ${step}:\n      index: \${READ:-}\n      save_index: \${SAVE:-}\n`,
  );
  await succeed("run p.yaml in/jan out");
  for (const first of ["", "--var READ=index"]) {
    rmSync(`${root}/index`, { recursive: true, force: true });
    const { stderr } = await succeed(`run p.yaml in/jan jan --var SAVE=index ${first}`);
    expect(stderr.includes("starts a new one")).toBe(first !== "");
    await succeed("run p.yaml in/feb feb --var SAVE=index --var READ=index");
    expect([await sorted(`${root}/jan`), await sorted(`${root}/feb`)]).toEqual([["both", "january"], ["february"]]);
  }
});
