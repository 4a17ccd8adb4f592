import { constants, existsSync } from "node:fs";
import { copyFile, readdir } from "node:fs/promises";
import { causeOf, UsageError } from "../errors.js";
import { packageFile } from "../package-files.js";
import { suggest } from "../suggest.js";
import { parseArguments } from "./arguments.js";

const RECIPES = new Map([
  ["pretrain", "Crawled text to tokens: language, quality, exact and near duplicates, personal information."],
  ["rag", "Documents to embeddings: text, duplicates, chunks."],
  ["code", "Archives of source code to files: licence, language, quality, duplicates."],
]);
const LISTING = Array.from(RECIPES, ([name, summary]) => `\n  ${name.padEnd(8)}  ${summary}`).join("");

const SYNTAX = {
  command: "init",
  usage: "<recipe>",
  description: `Write a commented pipeline file into the working directory. The recipes:${LISTING}`,
  groups: [],
  mostPositionals: 1,
};

export async function initCommand(args: readonly string[]): Promise<number> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return 0;
  const [name] = parsed.positionals;
  const names = [...RECIPES.keys()].join(", ");
  if (name === undefined) throw new UsageError(`Name a recipe, as in "dpk-sql init pretrain". There are: ${names}.`);
  if (!RECIPES.has(name))
    throw new UsageError(`There is no recipe "${name}".${suggest(name, RECIPES.keys())} There are: ${names}.`);
  const folder = packageFile(`templates/recipes/${name}`);
  const files = await readdir(folder);
  const taken = files.find((file) => existsSync(file));
  if (taken !== undefined) throw new UsageError(`${taken} exists already. Move it, or work in another folder.`);
  for (const file of files) {
    await copyFile(`${folder}/${file}`, file, constants.COPYFILE_EXCL).catch((error: unknown) => {
      throw new UsageError(`${file} cannot be written: ${causeOf(error)}.`);
    });
  }
  console.log(`Wrote ${files.join(", ")}. Run it:\n  dpk-sql run ${name}.yaml IN OUT`);
  return 0;
}
