import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { types } from "node:util";
import type { FileResult, Results } from "../authoring/code-parts.js";
import { InputError, messageOf, UsageError } from "../errors.js";
import { noCounts, type StepCounts } from "../plan/counts.js";
import { extensionOf, folderOf, isBelow, resultNames } from "../plan/names.js";
import { stepAt } from "../plan/plan.js";
import type { FilesStep, RowStep } from "../plan/step.js";
import type { InputFile } from "../plan/partition.js";
import type { GroupResult, MadeFile } from "../plan/task.js";
import { isLocal } from "../storage/stores.js";
import { checkUnchanged } from "./copies.js";
import { describeWritten } from "./source.js";
import { failureOf } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";

/** A result that is in the work folder, but may not have its name yet. */
interface Saved {
  readonly file: MadeFile["file"];
  readonly name?: string;
  readonly extension?: string;
}

async function readInput(bench: Workbench, file: InputFile): Promise<Buffer> {
  const copy = bench.copies.has(file) ? await bench.copies.get(file) : undefined;
  const bytes = await bench.stores.read(copy ?? file.location, file.version);
  if (isLocal(file.location)) await checkUnchanged(bench, file);
  return bytes;
}

function checkNames({ name, extension }: { name?: unknown; extension?: unknown }): void {
  if (name !== undefined && !isBelow(name)) {
    throw new Error(`The name ${JSON.stringify(name)} is no path below the input's folder.`);
  }
  if (extension !== undefined && !(typeof extension === "string" && /^(\.[^./\\\0]+)*$/.test(extension))) {
    throw new Error(`The extension ${JSON.stringify(extension)} is not like ".txt".`);
  }
}

async function save(bench: Workbench, result: unknown): Promise<Saved | undefined> {
  const { name, extension, bytes, rows } = (result ?? {}) as Partial<
    FileResult & { extension: string; bytes: unknown; rows: unknown }
  >;
  checkNames({ name, extension });
  if (bytes !== undefined && rows !== undefined) throw new Error("A result has bytes or rows, not both.");
  const path = bench.newFile("output");
  if (typeof bytes === "string" || types.isUint8Array(bytes)) {
    await writeFile(path, bytes);
    const { size } = statSync(path);
    return { name, extension, file: { location: path, size, version: "" } };
  }
  const [{ isTable, tableOfRows }, { writeArrow }] = await Promise.all([
    import("../arrow-values.js"),
    import("./arrow-collector.js"),
  ]);
  if (!isTable(rows) && !Array.isArray(rows))
    throw new Error("It must give { bytes } with bytes or a string, or { rows } with objects or an Arrow table.");
  const table = isTable(rows) ? rows : tableOfRows(rows, "double");
  if (table.numRows === 0) return undefined;
  await writeArrow(bench.database, table, path, bench.parquet);
  return {
    name: name?.replace(/(\.parquet)?$/i, ".parquet"),
    extension: ".parquet",
    file: await describeWritten(path),
  };
}

/** Names the results of an input, and what was flushed after it, as DPK does. */
function named(input: string, results: readonly Saved[], flushed: readonly Saved[]): string[] {
  const unnamed = (saved: readonly Saved[]): number => saved.filter(({ name }) => name === undefined).length;
  const stems = resultNames(input, unnamed(results), unnamed(flushed), "");
  let next = 0;
  return [...results, ...flushed].map(({ name, extension = extensionOf(input) }) =>
    name === undefined ? (stems[next++] ?? "") + extension : folderOf(input) + name,
  );
}

/** Runs a binary or folder step on files that belong together: one file, or all of a folder's. */
export async function runGroup(bench: Workbench, index: number, files: readonly InputFile[]): Promise<GroupResult> {
  const planned = bench.plan.steps[index];
  if (planned?.kind === "rows") return runLayout(bench, planned, files);
  const step = stepAt(bench.plan, index, "files");
  const counts = { ...noCounts(), files: files.length, rowsIn: files.length };
  const started = performance.now();
  const result = await (bench.codeOf(step).definition.folder ? runFolder : runBinary)(bench, step, files, counts);
  if (result.failures.length > 0 && step.per === "folder")
    await bench
      .codeOf(step)
      .close()
      .catch(() => undefined);
  const rowsOut = result.made.reduce((sum, { file }) => sum + (file.rows ?? 1), 0);
  return { ...result, counts: { ...counts, rowsOut, seconds: (performance.now() - started) / 1000 } };
}

/** The step's rows were counted in its stage, so only the time counts here. */
async function runLayout(bench: Workbench, step: RowStep, files: readonly InputFile[]): Promise<GroupResult> {
  const { layOut } = await import("./lay-out.js");
  const started = performance.now();
  const made: MadeFile[] = [];
  const failures: GroupResult["failures"][number][] = [];
  for (const [from, file] of files.entries()) {
    try {
      made.push(...(await layOut(bench, step, file)).map((own) => ({ ...own, from })));
    } catch (error) {
      failures.push(failure(bench, error, from));
    }
    bench.emit({ rows: 1 });
  }
  return { made, failures, counts: { ...noCounts(), seconds: (performance.now() - started) / 1000 } };
}

async function saveAll(bench: Workbench, step: FilesStep, call: () => Results<unknown>): Promise<Saved[]> {
  const saved: Saved[] = [];
  for await (const result of bench.codeOf(step).results(call, types.isUint8Array)) {
    bench.signal.throwIfAborted();
    const file = await save(bench, result).catch((error: unknown) => {
      throw new InputError(`${step.name} failed: ${messageOf(error)}`);
    });
    if (file) saved.push(file);
  }
  return saved;
}

function failure(bench: Workbench, error: unknown, file?: number): GroupResult["failures"][number] {
  if (error instanceof UsageError || bench.signal.aborted) throw error;
  return { file, failure: failureOf(error) };
}

async function runBinary(
  bench: Workbench,
  step: FilesStep,
  files: readonly InputFile[],
  counts: StepCounts,
): Promise<Omit<GroupResult, "counts">> {
  const code = bench.codeOf(step);
  const { transform, flush } = code.definition.binary ?? {};
  const made: MadeFile[] = [];
  const failures: GroupResult["failures"][number][] = [];
  const call = await code.callFor("", counts);
  for (const [at, file] of files.entries()) {
    const own = { ...call, fileName: file.name };
    let blamed: number | undefined = at;
    try {
      const bytes = await readInput(bench, file);
      const results = await saveAll(bench, step, () => transform?.({ name: file.name, bytes }, own));
      blamed = undefined;
      const flushed =
        at === files.length - 1 && failures.length === 0 ? await saveAll(bench, step, () => flush?.(own)) : [];
      const names = named(file.name, results, flushed);
      for (const [place, saved] of [...results, ...flushed].entries()) {
        made.push({ name: names[place] ?? "", file: saved.file, from: place < results.length ? at : undefined });
      }
    } catch (error) {
      failures.push(failure(bench, error, blamed));
    }
    bench.emit({ rows: 1 });
  }
  return { made, failures };
}

async function runFolder(
  bench: Workbench,
  step: FilesStep,
  files: readonly InputFile[],
  counts: StepCounts,
): Promise<Omit<GroupResult, "counts">> {
  const code = bench.codeOf(step);
  const prefix = folderOf(files[0]?.name ?? "");
  const folder = {
    name: prefix.slice(0, -1),
    files: files.map((file) => ({
      name: file.name.slice(prefix.length),
      size: file.size,
      read: () => readInput(bench, file),
    })),
  };
  const call = await code.callFor(folder.name, counts);
  try {
    const saved = await saveAll(bench, step, () => code.definition.folder?.transform(folder, call));
    if (saved.some(({ name }) => name === undefined))
      throw new InputError(`${step.name} failed: each result of a folder needs a name.`);
    return { made: saved.map(({ name = "", file }) => ({ name: prefix + name, file })), failures: [] };
  } catch (error) {
    return { made: [], failures: [failure(bench, error)] };
  } finally {
    bench.emit({ rows: files.length });
  }
}
