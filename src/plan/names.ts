import { isBareCompressed, withoutCompression } from "../compressed-names.js";

/** A relative path without its last extension, nor a suffix such as `.gz` after that. Leading dots start no extension. */
export function stemOf(name: string): string {
  const strip = (path: string): string => path.replace(/(?<=[^/.][^/]*)\.[^/.]*$/, "");
  return strip(withoutCompression(name) === name || isBareCompressed(name) ? name : strip(name));
}

export function extensionOf(name: string): string {
  return name.slice(stemOf(name).length).toLowerCase();
}

export function folderOf(name: string): string {
  return name.slice(0, name.lastIndexOf("/") + 1);
}

/** Whether a path is relative, and stays within the folder that it starts from. */
export function isBelow(path: unknown): boolean {
  return typeof path === "string" && path.split(/[/\\]/).every((part) => !/^\.{0,2}$|\0/.test(part));
}

export function outputName(input: string): string {
  return /[^/.]\.parquet$/.test(input) ? input : `${stemOf(input)}.parquet`;
}

/** DPK's names for what one input gave, followed by what was flushed after it. */
export function resultNames(input: string, results: number, flushed: number, extension = ".parquet"): string[] {
  const stem = stemOf(input);
  const plain = results === 1 || (results === 0 && flushed === 1) ? [stem + extension] : [];
  const numbered = Array.from({ length: results + flushed - plain.length }, (_, n) => `${stem}_${n}${extension}`);
  return [...plain, ...numbered];
}

/** The name of a file of rows that come from no one input. */
export function partName(part: number): string {
  return `part-${String(part).padStart(5, "0")}.parquet`;
}

/** A step's name as a folder's, numbered from the second step of that name on. */
export function stepFolder(steps: readonly { readonly name: string }[], index: number): string {
  const name = steps[index]?.name ?? "";
  const earlier = steps.slice(0, index).filter((step) => step.name === name).length;
  return earlier > 0 ? `${name}-${earlier + 1}` : name;
}
