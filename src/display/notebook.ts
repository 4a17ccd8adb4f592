import { createRequire } from "node:module";

interface Tslab {
  readonly display: { html(html: string): void };
}

/** Shows HTML under the running cell, if this process is a tslab kernel. */
export function notebookDisplay(): ((html: string) => void) | undefined {
  if (!process.argv.includes("kernel")) return undefined;
  // Only the kernel's own copy knows the cell. A global tslab hands over to the project's, which is then loaded last.
  const loaded = Object.keys(createRequire(import.meta.url).cache);
  const entry = loaded.findLast((path) => /[/\\]tslab[/\\]dist[/\\]main\.js$/.test(path));
  if (entry === undefined) return undefined;
  const { display } = createRequire(entry)("..") as Tslab;
  return (html) => display.html(html);
}
