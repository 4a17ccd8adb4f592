import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// The package finds itself by name, so that paths are the same from src/ and from dist/.
const root = dirname(createRequire(import.meta.url).resolve("dpk-sql/package.json"));

/** The full path of a file that ships with the package. */
export function packageFile(path: string): string {
  return join(root, path);
}

export function packageVersion(): string {
  return (createRequire(import.meta.url)("dpk-sql/package.json") as { version: string }).version;
}
