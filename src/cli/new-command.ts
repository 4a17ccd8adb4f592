import { mkdir, readFile, writeFile } from "node:fs/promises";
import { causeOf, codeOf, UsageError } from "../errors.js";
import { packageFile } from "../package-files.js";
import { parseArguments } from "./arguments.js";

const SYNTAX = {
  command: "new",
  usage: "<name>",
  description: "Start a transform: a folder with its code, test, README and notebook.",
  groups: [],
  mostPositionals: 1,
};

/** The name as an identifier that neither JavaScript nor the templates have taken. */
function identifierOf(name: string, templates: readonly string[]): string {
  const camel = name.replace(/_+(.)/g, (_, letter: string) => letter.toUpperCase());
  const imports = templates.flatMap((text) => text.match(/^import \{.*\}/gm) ?? []).join();
  // Every reserved word is one word in lower case.
  return /^[a-z]+$/.test(camel) || new RegExp(`\\b${camel}\\b`).test(imports) ? `${camel}Transform` : camel;
}

/** `commands` are the words that the command line would not take for a transform. */
export async function newCommand(args: readonly string[], commands: readonly string[]): Promise<number> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return 0;
  const name = parsed.positionals[0]?.replaceAll("-", "_") ?? "";
  if (!/^[a-z][a-z\d_]*$/.test(name)) {
    throw new UsageError("Give a name of lower-case letters, digits and underscores, as in: dpk-sql new word_count");
  }
  if (commands.includes(name)) throw new UsageError(`"${name}" is a command of dpk-sql. Choose another name.`);
  const files = {
    "transform.ts": `${name}.ts`,
    "test.ts": `${name}.test.ts`,
    "readme.md": "README.md",
    "notebook.ipynb": `${name}.ipynb`,
  };
  const templates = await Promise.all(
    Object.keys(files).map((file) => readFile(packageFile(`templates/${file}.txt`), "utf8")),
  );
  await mkdir(name).catch((error: unknown) => {
    throw new UsageError(
      codeOf(error) === "EEXIST"
        ? `${name} exists already. Choose another name.`
        : `${name} cannot be made: ${causeOf(error)}.`,
    );
  });
  const identifier = identifierOf(name, templates);
  for (const [at, file] of Object.values(files).entries()) {
    await writeFile(
      `${name}/${file}`,
      templates[at]?.replace(/__(name|camel)__/g, (_, kind) => (kind === "name" ? name : identifier)) ?? "",
    );
  }
  console.log(
    `Wrote ${name}/: ${Object.values(files).join(", ")}. Run it:\n  dpk-sql ${name} in/ out/ --plugin ${name}/${name}.ts`,
  );
  return 0;
}
