// The folders after a command: one or more inputs, and then the output.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import type { Launch } from "../dataset/dpk/launcher.js";
import { UsageError } from "../errors.js";
import { looksLikePattern } from "../runtime/job/inputs/pattern.js";
import { isOwnFolder } from "../runtime/job/inputs/list-source.js";
import { isLocal } from "../storage/stores.js";

export interface Folders {
  readonly input?: string | undefined;
  readonly otherInputs?: readonly string[] | undefined;
  readonly output?: string | undefined;
}

/** Whether a path is a file or a pattern, or a folder with files that no job of ours has written to. */
function looksLikeInput(path: string): boolean {
  if (!isLocal(path)) return false;
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found !== undefined || looksLikePattern(path);
  const entries = readdirSync(path);
  return entries.some((name) => !name.startsWith(".")) && !entries.some(isOwnFolder);
}

/** An earlier job's single file is replaced, unless one pattern could have matched both it and the input before it. */
function isOtherKindOfFile(output: string, input: string): boolean {
  const isFile = statSync(output, { throwIfNoEntry: false })?.isFile() === true;
  const isSibling = dirname(dirname(output)) === dirname(dirname(input)) && basename(output) === basename(input);
  return isFile && !isSibling && (dirname(output) !== dirname(input) || extname(output) !== extname(input));
}

/** A value with spaces and no quotes also gives further arguments, and the first of them may be the rest of a secret. */
function checkSeveral(inputs: readonly string[]): void {
  const absent = inputs.findIndex((input) => isLocal(input) && !looksLikePattern(input) && !existsSync(input));
  if (inputs.length < 2 || absent < 0) return;
  throw new UsageError(
    `Too many arguments, or a wrong input: ${absent === 0 ? "the first one" : (inputs[absent] ?? "")} does not exist. ` +
      "Put a value that holds spaces in quotes.",
  );
}

/**
 * The folders of a command: those typed after it, or else those of --data_local_config. The last is the output of a
 * command that writes. One that explains takes the same line, with or without the output.
 */
export function foldersOf({ folders }: Launch, typed: readonly string[], use: "write" | "explain" | "read"): Folders {
  if (folders && typed.length > 0)
    throw new UsageError("Give the folders once: as IN and OUT, or in DPK's dictionary.");
  // An unset shell variable would otherwise mean the working directory.
  if (typed.includes("")) throw new UsageError("A folder's name is empty. For the working directory, write a dot.");
  if (folders) return folders;
  const last = typed.at(-1) ?? "";
  const hasOutput = typed.length > 1 && (use === "write" || (use === "explain" && !looksLikeInput(last)));
  const inputs = hasOutput ? typed.slice(0, -1) : typed;
  checkSeveral(inputs);
  // After `crawl/*` with no output, the shell's last match would be written to.
  if (hasOutput && inputs.length > 1 && looksLikeInput(last) && !isOtherKindOfFile(last, inputs.at(-1) ?? ""))
    throw new UsageError(
      `The last argument, ${last}, would be the output, but it looks like another input. Name a new output after the inputs, or remove this one first.`,
    );
  const [input, ...otherInputs] = inputs;
  return { input, otherInputs: input === undefined ? undefined : otherInputs, output: hasOutput ? last : undefined };
}
