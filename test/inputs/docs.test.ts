import { expect, test } from "vitest";
import { blocksOf, follow } from "../docs/page.js";

test("the example of inputs.md prints what it shows", async () => {
  const blocks = blocksOf("inputs.md");
  expect(blocks.map(({ language }) => language)).toContain("text");
  await follow(blocks);
});
