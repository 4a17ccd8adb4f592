// Writes a small folder of made-up documents, with repeats and scraps among them, to try the command on.
import { fromRows, resize } from "../src/index.js";

const WORDS = "the a river stone light reads slowly under over garden engine letter quiet seven νερό река".split(" ");
const DOCUMENTS = 3000;

let seed = 1;
/** A whole number below `limit`, the same on every run. */
function draw(limit: number): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed % limit;
}

const texts: string[] = [];
while (texts.length < DOCUMENTS) {
  const repeated = draw(10) === 0 ? texts[draw(texts.length + 1)] : undefined;
  const words = Array.from({ length: 3 + draw(400) }, () => WORDS[draw(WORDS.length)]);
  texts.push(repeated?.toUpperCase() ?? `${words.join(" ")}.`);
}

const rows = texts.map((contents, page) => ({ url: `https://site${page % 7}.example/${page}`, contents }));
const folder = process.argv[2] ?? "sample";
await fromRows(rows)
  .pipe(resize({ maxRowsPerTable: 750 }))
  .write(folder);
console.log(`Wrote ${DOCUMENTS} documents to ${folder}/.`);
