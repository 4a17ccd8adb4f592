import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { python } from "./environment.js";

/** What a cell displayed, and what it printed to standard output. */
export interface Shown {
  readonly html: string;
  readonly text: string;
}

interface Cell {
  readonly id: string;
  readonly outputs?: { name?: string; text?: string[]; data?: Record<string, string[]> }[];
}

/** A notebook of code cells, given by their ids. */
export function notebookOf(sources: Record<string, string>): string {
  const blank = { cell_type: "code", execution_count: null, metadata: {}, outputs: [] };
  return JSON.stringify({
    cells: Object.entries(sources).map(([id, source]) => ({ ...blank, id, source })),
    metadata: { kernelspec: { name: "tslab", display_name: "TypeScript", language: "typescript" } },
    nbformat: 4,
    nbformat_minor: 5,
  });
}

/** Runs a notebook with a kernel that is registered under `jupyterPath`, and gives each cell's output by its id. */
export async function execute(path: string, jupyterPath: string): Promise<Record<string, Shown>> {
  const args = ["-m", "nbconvert", "--to=notebook", "--execute", "--stdout", "--KernelManager.ip=127.0.0.1", path];
  const { stdout } = await promisify(execFile)(python, args, {
    env: { ...process.env, JUPYTER_PATH: jupyterPath },
    maxBuffer: 1 << 26,
  });
  return Object.fromEntries(
    (JSON.parse(stdout).cells as Cell[]).map(({ id, outputs = [] }) => {
      const html = outputs.flatMap(({ data }) => data?.["text/html"] ?? []).join("");
      return [id, { html, text: outputs.flatMap(({ name, text = [] }) => (name === "stdout" ? text : [])).join("") }];
    }),
  );
}

/** The cells of an HTML table, as a reader sees them. */
export function rowsOf({ html }: Shown): string[][] {
  const textOf = (inner: string) =>
    inner.replace(/<[^>]*>/g, "").replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code)));
  return Array.from(html.matchAll(/<tr>(.*?)<\/tr>/g), ([, row]) =>
    Array.from(row!.matchAll(/<t[hd][^>]*>(.*?)<\/t[hd]>/g), ([, inner]) => textOf(inner!)),
  );
}
