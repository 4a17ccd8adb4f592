// What a worker does for an ingest step.
import { InputError, InternalError } from "../../errors.js";
import { ExpansionError } from "../../formats/expansion.js";
import { archiveKindOf, type Ingested, type Ingestion, type Remark } from "../../plan/ingestion.js";
import type { InputFile, WrittenFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { noStatistics } from "../../plan/statistics.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { StepCode } from "../context/step-code.js";
import type { TaskContext } from "../context/task-context.js";
import { RowWriter } from "../write/row-writer.js";
import type { Converted } from "./convert.js";
import { Converter } from "./converter.js";
import { documentsIn, type Found } from "./documents.js";

/** A crawl may have a notice for every other page, and nobody reads more than the first. */
const MOST_NOTICES = 25;

const converters = new WeakMap<StepCode, Converter>();

/** One batch of work: an archive, or some files that are a document each. */
class IngestBatch {
  readonly #context: TaskContext;
  readonly #ingestion: Ingestion;
  readonly #code: StepCode;
  readonly #converter: Converter;
  readonly #writer: RowWriter;
  readonly #written: WrittenFile[] = [];
  readonly #failures: Remark[] = [];
  readonly #notices: Remark[] = [];
  readonly #counters = new Map<string, number>();
  #documents = 0;
  #skipped = 0;

  constructor(context: TaskContext, index: number) {
    const step = stepAt(context.plan, index, "files");
    if (!step.ingestion) throw new InternalError(`${step.name} is no ingest step.`);
    const code = context.codeOf(step);
    const { columns } = step.ingestion;
    let converter = converters.get(code);
    if (!converter) {
      const conversion = { context: code.context, columns, settings: context.reading };
      converters.set(code, (converter = new Converter(code.definition, step.code?.module, conversion, context.signal)));
      context.closers.push(converter.close.bind(converter));
    }
    [this.#context, this.#ingestion, this.#code, this.#converter] = [context, step.ingestion, code, converter];
    this.#writer = new RowWriter(context, columns);
  }

  /** What this throws fails all the files. */
  async run(files: readonly InputFile[]): Promise<Ingested> {
    const started = performance.now();
    for (const [at, file] of files.entries()) {
      await (archiveKindOf(this.#ingestion, file.name) ? this.#readArchive(file, at) : this.#readDocument(file, at));
      this.#context.emit({ rows: 1 });
    }
    await this.#endFile();
    const statistics = {
      ...noStatistics(),
      files: files.length,
      rowsIn: this.#documents,
      rowsOut: this.#written.reduce((sum, { rows }) => sum + rows, 0),
      counters: [...this.#counters],
      seconds: (performance.now() - started) / 1000,
    };
    return {
      written: this.#written,
      failures: this.#failures,
      notices: this.#notices,
      skipped: this.#skipped,
      statistics,
    };
  }

  async #forEachDocument(file: InputFile, at: number, use: (found: Found) => Promise<void>): Promise<void> {
    const context = this.#context;
    const copy = context.copies.has(file) ? await context.copies.get(file) : undefined;
    const source = await context.stores.open({ ...file, location: copy ?? file.location });
    const search = {
      name: file.name,
      archive: archiveKindOf(this.#ingestion, file.name),
      isWanted: this.#code.definition.ingest?.members ?? (() => true),
      onSkip: (members: number) => (this.#skipped += members),
      notice: (clause: string) => void this.#notices.push({ file: at, member: undefined, clause }),
      settings: context.reading,
    };
    try {
      for await (const found of documentsIn(source, search)) await use(found);
      if (isLocal(file.location)) await checkUnchanged(context, file);
    } finally {
      await source.close();
    }
  }

  #readArchive(file: InputFile, at: number): Promise<void> {
    return this.#forEachDocument(file, at, async (found) => this.#keep(await this.#convert(file, found), at, found));
  }

  /** Its row is kept only once the file can no longer fail, since other files' rows share the output. */
  async #readDocument(file: InputFile, at: number): Promise<void> {
    let converted: Converted = { refusal: "it gave no document." };
    try {
      await this.#forEachDocument(file, at, async (found) => void (converted = await this.#convert(file, found)));
    } catch (error) {
      converted = { refusal: this.#context.failureOf(error).failure };
    }
    await this.#keep(converted, at);
  }

  async #convert({ name }: InputFile, { member, read }: Found): Promise<Converted> {
    try {
      return await this.#converter.convert({ file: name, member, bytes: await read() });
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof ExpansionError) throw error;
      return { refusal: error.message };
    }
  }

  async #keep(converted: Converted, file: number, found?: Found): Promise<void> {
    const member = found?.member?.name;
    this.#documents++;
    if ("refusal" in converted) return void this.#failures.push({ file, member, clause: converted.refusal });
    for (const [name, amount] of converted.counters) this.#counters.set(name, (this.#counters.get(name) ?? 0) + amount);
    for (const clause of converted.notices)
      if (this.#notices.length < MOST_NOTICES) this.#notices.push({ file, member, clause });
    if (!converted.cells) return;
    await this.#writer.add(converted.cells);
    if (this.#writer.rows === this.#ingestion.documents) await this.#endFile();
  }

  async #endFile(): Promise<void> {
    const file = await this.#writer.finish();
    if (file) this.#written.push(file);
  }
}

export function ingest(context: TaskContext, step: number, files: readonly InputFile[]): Promise<Ingested> {
  return new IngestBatch(context, step).run(files);
}
