// Follows a page of the docs as its reader would.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { project, ROOT } from "../plugins/project.js";
import { writeFile } from "../support/folder.js";

export interface Block {
  readonly language: string;
  readonly text: string;
  /** The file to save it as, if the sentence before it ends with a file's name and a colon. */
  readonly file?: string;
}

export const pageText = (page: string) => readFileSync(join(ROOT, "docs", page), "utf8");

export function blocksOf(page: string): Block[] {
  const blocks = pageText(page).matchAll(/(?:`([\w/-]+\.\w+)`:\n\n)?^```(\w+)\n([^]*?)^```$/gm);
  return Array.from(blocks, ([, file, language, text]) => ({ file, language: language!, text: text! }));
}

/** Saves the files, runs the commands and the unnamed programs, and compares each `text` block with what was printed. */
export async function follow(blocks: readonly Block[]): Promise<string> {
  const root = project();
  const env = { ...process.env, PATH: `${root}/node_modules/.bin:${process.env.PATH}`, npm_config_offline: "true" };
  const shell = async (script: string) => (await promisify(execFile)("sh", ["-ec", script], { cwd: root, env })).stdout;
  let printed = "";
  for (const { file, language, text } of blocks) {
    if (file) writeFile(join(root, file), text);
    else if (language === "sh") printed = await shell(text);
    else if (language === "text") expect(printed).toBe(text);
    else if (language === "ts") {
      writeFile(join(root, "example.mts"), text);
      printed = await shell("jiti example.mts");
    }
  }
  return root;
}
