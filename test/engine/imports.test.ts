// The source has no circle of imports, types included: neither among its files, nor among the engine's folders.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { filesIn } from "../support/folder.js";

const SOURCE = join(import.meta.dirname, "../../src");
const IMPORTS = filesIn(SOURCE).flatMap((file) =>
  Array.from(readFileSync(join(SOURCE, file), "utf8").matchAll(/(?:from |import\(\s*)"(\.[^"]+)\.js"/g), ([, path]) => [
    file,
    join(dirname(file), `${path}.ts`),
  ]),
);

/** What is left of some edges once those that lead to or from no other are taken away, again and again. */
function circlesIn(edges: string[][]): string[][] {
  const [froms, tos] = [0, 1].map((end) => new Set(edges.map((edge) => edge[end])));
  const left = edges.filter(([from, to]) => froms!.has(to) && tos!.has(from));
  return left.length < edges.length ? circlesIn(left) : left;
}

test("no file imports itself by way of others", () => {
  expect(IMPORTS.length).toBeGreaterThan(500);
  expect(circlesIn(IMPORTS)).toEqual([]);
});

test("imports run one way between the folders of the engine and of the runtime", () => {
  const between = IMPORTS.map((edge) => edge.map((file) => /^(engine|runtime)\/\w+/.exec(file)?.[0] ?? ""));
  expect(circlesIn(between.filter(([from, to]) => from && to && from !== to))).toEqual([]);
});
