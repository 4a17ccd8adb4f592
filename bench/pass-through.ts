import { defineTransform } from "../src/index.js";

/** Costs what the Arrow bridge does: every column goes to JavaScript and back, and is then written anew. */
export const passThrough = defineTransform({
  name: "pass_through",
  summary: "Give back each Arrow table as it came.",
  arrow: { transform: (table) => table },
});
