import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { types } from "node:util";
import type { FileResult, Results } from "../../authoring/code-parts.js";
import { defined, InputError } from "../../errors.js";
import { extensionOf, folderOf, isBelow, resultNames } from "../../plan/names.js";
import type { InputFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { noStatistics } from "../../plan/statistics.js";
import type { Step } from "../../plan/step.js";
import type { GroupResult, MadeFile } from "../../plan/tasks.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten } from "../source/source.js";
import { stepFailure } from "../sql/sql-errors.js";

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
  await writeArrow(context.database, table, path, context.plan.parquet);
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

/** A step on its way through files that belong together: one file, or all of a folder's. */
class GroupRun {
  readonly made: MadeFile[] = [];
  readonly failures: GroupResult["failures"][number][] = [];
  readonly statistics = noStatistics();
  readonly #context: TaskContext;
  readonly #step: Step;

  constructor(context: TaskContext, step: Step) {
    [this.#context, this.#step] = [context, step];
  }

  async binary(files: readonly InputFile[]): Promise<void> {
    const code = this.#context.codeOf(this.#step);
    const { transform, flush } = code.definition.binary ?? {};
    const call = await code.callFor("", this.statistics);
    for (const [at, file] of files.entries()) {
      const own = { ...call, fileName: file.name };
      let results: Saved[] = [];
      let flushed: Saved[] = [];
      this.#context.emit({ activity: file.name });
      await this.try(at, async () => {
        const bytes = await readInput(this.#context, file);
        results = await this.#saveAll(() => transform?.({ name: file.name, bytes }, own));
      });
      if (at === files.length - 1 && this.failures.length === 0)
        await this.try(undefined, async () => (flushed = await this.#saveAll(() => flush?.(own))));
      const names = named(file.name, results, flushed);
      for (const [index, saved] of [...results, ...flushed].entries())
        this.made.push({
          name: defined(names[index]),
          file: saved.file,
          from: index < results.length ? at : undefined,
        });
    }
  }

  async folder(all: readonly InputFile[]): Promise<void> {
    const [code, prefix] = [this.#context.codeOf(this.#step), folderOf(defined(all[0]).name)];
    const read = (file: InputFile) => (): Promise<Buffer> => readInput(this.#context, file);
    const files = all.map((file) => ({ name: file.name.slice(prefix.length), size: file.size, read: read(file) }));
    const folder = { name: prefix.slice(0, -1), files };
    const call = await code.callFor(folder.name, this.statistics);
    await this.try(undefined, async () => {
      const saved = await this.#saveAll(() => code.definition.folder?.transform(folder, call));
      if (saved.some(({ name }) => name === undefined))
        throw new InputError(`${this.#step.name} failed: each result of a folder needs a name.`);
      this.made.push(...saved.map(({ name = "", file }) => ({ name: prefix + name, file })));
    });
  }

  /** A failure of the work is that of the file with this index, or of all the files. */
  async try(file: number | undefined, work: () => Promise<unknown>): Promise<void> {
    await work().catch((error: unknown) => this.failures.push({ ...this.#context.failureOf(error), file }));
    if (file !== undefined) this.#context.emit({ rows: 1 });
  }

  async #saveAll(call: () => Results<unknown>): Promise<Saved[]> {
    const saved: Saved[] = [];
    for await (const result of this.#context.codeOf(this.#step).results(call, types.isUint8Array)) {
      this.#context.signal.throwIfAborted();
      const file = await save(this.#context, result).catch((error: unknown) => {
        throw stepFailure(this.#step, error);
      });
      if (file) saved.push(file);
    }
    return saved;
  }
}

export async function runGroup(context: TaskContext, index: number, files: readonly InputFile[]): Promise<GroupResult> {
  const [step, started] = [defined(context.plan.steps[index]), performance.now()];
  const run = new GroupRun(context, step);
  const { made, failures, statistics } = run;
  if (step.kind === "files") {
    const code = context.codeOf(step);
    await (code.definition.folder ? run.folder(files) : run.binary(files));
    if (code.definition.folder) context.emit({ rows: files.length });
    // What a failed folder has left in the step's state must not reach the next.
    if (failures.length > 0 && step.per === "folder") await code.close().catch(() => undefined);
    const rowsOut = made.reduce((sum, { file }) => sum + (file.rows ?? 1), 0);
    Object.assign(statistics, { files: files.length, rowsIn: files.length, rowsOut });
  } else {
    // The step's rows were counted in its stage, so only the time counts here.
    const { layOut } = await import("./lay-out.js");
    const rowStep = stepAt(context.plan, index, "rows");
    for (const [from, file] of files.entries())
      await run.try(from, async () =>
        made.push(...(await layOut(context, rowStep, file)).map((own) => ({ ...own, from }))),
      );
  }
  return { made, failures, statistics: { ...statistics, seconds: (performance.now() - started) / 1000 } };
}
