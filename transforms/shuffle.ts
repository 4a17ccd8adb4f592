import { defineTransform, option } from "../src/authoring/index.js";

export const shuffle = defineTransform({
  name: "shuffle",
  summary: "Put the rows of the whole dataset in a random order.",
  options: { seed: option.integer(0).describe("The same seed and rows give the same order.") },
  shuffle: ({ seed }) => seed,
  after: (_, { rowsOut }) => ({ shuffled_rows: rowsOut }),
});
