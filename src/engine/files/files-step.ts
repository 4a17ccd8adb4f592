import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { types } from "node:util";
import type { FileResult, Results } from "../../authoring/code-parts.js";
import { InputError, messageOf, UsageError } from "../../errors.js";
import { extensionOf, folderOf, isBelow, resultNames } from "../../plan/names.js";
import type { InputFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { noStatistics, type StepStatistics } from "../../plan/statistics.js";
import type { FilesStep, RowStep } from "../../plan/step.js";
import type { GroupResult, MadeFile } from "../../plan/tasks.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten } from "../source/source.js";
import { failureOf } from "../sql/sql-errors.js";

/** A result that is in the work folder, but may not have its name yet. */
interface Saved {
  readonly file: MadeFile["file"];
  readonly name?: string;
  readonly extension?: string;
}

async function readInput(context: TaskContext, file: InputFile): Promise<Buffer> {
  const copy = context.copies.has(file) ? await context.copies.get(file) : undefined;
  const bytes = await context.stores.read(copy ?? file.location, file.version);
  if (isLocal(file.location)) await checkUnchanged(context, file);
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

async function save(context: TaskContext, result: unknown): Promise<Saved | undefined> {
  const { name, extension, bytes, rows } = (result ?? {}) as Partial<
    FileResult & { extension: string; bytes: unknown; rows: unknown }
  >;
  checkNames({ name, extension });
  if (bytes !== undefined && rows !== undefined) throw new Error("A result has bytes or rows, not both.");
  const path = context.newFile("output");
  if (typeof bytes === "string" || types.isUint8Array(bytes)) {
    await writeFile(path, bytes);
    const { size } = statSync(path);
    return { name, extension, file: { location: path, size, version: "" } };
  }
  const [{ isTable, tableOfRows }, { writeArrow }] = await Promise.all([
    import("../../arrow-values.js"),
    import("../write/arrow-collector.js"),
  ]);
  if (!isTable(rows) && !Array.isArray(rows))
    throw new Error("It must give { bytes } with bytes or a string, or { rows } with objects or an Arrow table.");
  const table = isTable(rows) ? rows : tableOfRows(rows, "double");
  if (table.numRows === 0) return undefined;
  await writeArrow(context.database, table, path, context.parquet);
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
export async function runGroup(context: TaskContext, index: number, files: readonly InputFile[]): Promise<GroupResult> {
  const planned = context.plan.steps[index];
  if (planned?.kind === "rows") return runLayout(context, planned, files);
  const step = stepAt(context.plan, index, "files");
  const counts = { ...noStatistics(), files: files.length, rowsIn: files.length };
  const started = performance.now();
  const result = await (context.codeOf(step).definition.folder ? runFolder : runBinary)(context, step, files, counts);
  if (result.failures.length > 0 && step.per === "folder")
    await context
      .codeOf(step)
      .close()
      .catch(() => undefined);
  const rowsOut = result.made.reduce((sum, { file }) => sum + (file.rows ?? 1), 0);
  return { ...result, counts: { ...counts, rowsOut, seconds: (performance.now() - started) / 1000 } };
}

/** The step's rows were counted in its stage, so only the time counts here. */
async function runLayout(context: TaskContext, step: RowStep, files: readonly InputFile[]): Promise<GroupResult> {
  const { layOut } = await import("./lay-out.js");
  const started = performance.now();
  const made: MadeFile[] = [];
  const failures: GroupResult["failures"][number][] = [];
  for (const [from, file] of files.entries()) {
    try {
      made.push(...(await layOut(context, step, file)).map((own) => ({ ...own, from })));
    } catch (error) {
      failures.push(failure(context, error, from));
    }
    context.emit({ rows: 1 });
  }
  return { made, failures, counts: { ...noStatistics(), seconds: (performance.now() - started) / 1000 } };
}

async function saveAll(context: TaskContext, step: FilesStep, call: () => Results<unknown>): Promise<Saved[]> {
  const saved: Saved[] = [];
  for await (const result of context.codeOf(step).results(call, types.isUint8Array)) {
    context.signal.throwIfAborted();
    const file = await save(context, result).catch((error: unknown) => {
      throw new InputError(`${step.name} failed: ${messageOf(error)}`);
    });
    if (file) saved.push(file);
  }
  return saved;
}

function failure(context: TaskContext, error: unknown, file?: number): GroupResult["failures"][number] {
  if (error instanceof UsageError || context.signal.aborted) throw error;
  return { file, failure: failureOf(error) };
}

async function runBinary(
  context: TaskContext,
  step: FilesStep,
  files: readonly InputFile[],
  counts: StepStatistics,
): Promise<Omit<GroupResult, "counts">> {
  const code = context.codeOf(step);
  const { transform, flush } = code.definition.binary ?? {};
  const made: MadeFile[] = [];
  const failures: GroupResult["failures"][number][] = [];
  const call = await code.callFor("", counts);
  for (const [at, file] of files.entries()) {
    const own = { ...call, fileName: file.name };
    let blamed: number | undefined = at;
    try {
      const bytes = await readInput(context, file);
      const results = await saveAll(context, step, () => transform?.({ name: file.name, bytes }, own));
      blamed = undefined;
      const flushed =
        at === files.length - 1 && failures.length === 0 ? await saveAll(context, step, () => flush?.(own)) : [];
      const names = named(file.name, results, flushed);
      for (const [place, saved] of [...results, ...flushed].entries()) {
        made.push({ name: names[place] ?? "", file: saved.file, from: place < results.length ? at : undefined });
      }
    } catch (error) {
      failures.push(failure(context, error, blamed));
    }
    context.emit({ rows: 1 });
  }
  return { made, failures };
}

async function runFolder(
  context: TaskContext,
  step: FilesStep,
  files: readonly InputFile[],
  counts: StepStatistics,
): Promise<Omit<GroupResult, "counts">> {
  const code = context.codeOf(step);
  const prefix = folderOf(files[0]?.name ?? "");
  const folder = {
    name: prefix.slice(0, -1),
    files: files.map((file) => ({
      name: file.name.slice(prefix.length),
      size: file.size,
      read: () => readInput(context, file),
    })),
  };
  const call = await code.callFor(folder.name, counts);
  try {
    const saved = await saveAll(context, step, () => code.definition.folder?.transform(folder, call));
    if (saved.some(({ name }) => name === undefined))
      throw new InputError(`${step.name} failed: each result of a folder needs a name.`);
    return { made: saved.map(({ name = "", file }) => ({ name: prefix + name, file })), failures: [] };
  } catch (error) {
    return { made: [], failures: [failure(context, error)] };
  } finally {
    context.emit({ rows: files.length });
  }
}
