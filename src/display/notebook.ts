import { createRequire } from "node:module";

interface Tslab {
  readonly display?: { html(html: string): void };
}

/** Shows HTML under the running cell, if this process is a tslab kernel. */
export function notebookDisplay(): ((html: string) => void) | undefined {
  if (!process.argv.includes("kernel")) return undefined;
  // The kernel's own copy: another would know of no cell.
  const { cache } = createRequire(import.meta.url);
  const entry = Object.keys(cache).find((path) => /[/\\]tslab[/\\]dist[/\\]main\.js$/.test(path));
  const display = entry === undefined ? undefined : (cache[entry]?.exports as Tslab).display;
  return display && ((html) => display.html(html));
}
