// A streamed file has no parquet copy. DuckDB reads its records where they are, or is fed them, and its
// survey stands in for a footer.
import { readFile } from "node:fs/promises";
import { defined, messageOf } from "../../errors.js";
import type { AddRow } from "../../formats/format.js";
import { jsonRows, sqlTypeOf, type LinesFile } from "../../formats/jsonl/columns.js";
import { readParquet, type ParquetFile } from "../../formats/parquet/index.js";
import { formatOf } from "../../formats/registry.js";
import type { SourceFile } from "../../plan/partition.js";
import type { Findings } from "../../plan/tasks.js";
import { Recent } from "../../recent.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { isLocal } from "../../storage/stores.js";
import { TIME_TYPE, type Survey } from "../../survey.js";
import { checkUnchanged } from "../context/local-copies.js";
import { readingOf } from "../context/reading.js";
import type { TaskContext } from "../context/task-context.js";
import { copyTo } from "../sql/parquet-sql.js";
import { withSampled, type Pass } from "./sampled.js";

export interface Records {
  /** A query for the rows. */
  readonly rows: string;
  /** A faster one that gives NULL for their JSON lines, for a stage that only looks at the rows. */
  readonly rowsWithoutLines: string;
  /** By column, the type in which DuckDB writes its values just as the file's schema has them. */
  readonly storedTypes: readonly string[];
  /** Given if the survey was a sample. It is filled in as the rows are read. */
  readonly findings?: Findings | undefined;
}

/** What a source needs to stand for a parquet file. */
export interface Stream {
  readonly file: ParquetFile;
  readonly bytes: ByteSource;
  readonly records: Records;
}

type Schema = Pick<Stream, "file" | "bytes">;

const schemas = new Recent<{ schema?: Schema }>();

/** A parquet file without rows that has the columns which decoding would give. Outputs take their exact types from it. */
async function schemaOf(context: TaskContext, survey: Survey): Promise<Schema> {
  const query = jsonRows(survey, undefined, TIME_TYPE);
  const known = schemas.get(query, () => ({}));
  if (known.schema) return known.schema;
  const path = context.newFile("schema");
  await context.database.run(copyTo(path, query));
  const content = await readFile(path);
  const read = (offset: number, length: number): Promise<Buffer> =>
    Promise.resolve(content.subarray(offset, offset + length));
  const bytes = { size: content.length, read, close: () => Promise.resolve() };
  return (known.schema = { file: await readParquet(bytes), bytes });
}

/** `rowsFor` gives a query for the rows, with the columns of a survey. */
async function openStream(context: TaskContext, survey: Survey, rowsFor: (survey: Survey) => string): Promise<Stream> {
  const { file, bytes } = await schemaOf(context, survey);
  const rowGroups = Array.from({ length: Math.ceil(survey.rows / survey.groupRows) }, (_, group) => {
    const rows = Math.min(survey.groupRows, survey.rows - group * survey.groupRows);
    return { rows, bytes: Math.ceil((survey.bytes * rows) / survey.rows), columnBytes: [], compressedBytes: 0 };
  });
  const rows = rowsFor(survey);
  const hasBoth = survey.unparsed && survey.fields.length > 0;
  const records = {
    rowsWithoutLines: hasBoth ? `SELECT *, NULL::VARCHAR FROM (${rowsFor({ ...survey, unparsed: undefined })})` : rows,
    rows,
    storedTypes: survey.fields.map(([, type]) => sqlTypeOf(type)),
  };
  return { file: { ...file, rows: survey.rows, rowGroups }, bytes, records };
}

/** Whether DuckDB could not read the records after all. Its message names no remedy, and often not the right line. */
function isStreamFault(error: unknown, { path }: LinesFile): boolean {
  const message = messageOf(error);
  return (
    message.includes(path) ||
    /Malformed JSON in file|CSV Error|CSV Reader|maximum_object_size|\bGZIP\b|\bgzip stream|The file may be damaged/.test(
      message,
    )
  );
}

/** Lends `use` a streamed file. Unless it `hasRows`, only its columns and sizes are of use, and nothing is read. */
export async function withStream<Result>(
  context: TaskContext,
  source: SourceFile,
  hasRows: boolean,
  use: (stream: Stream) => Promise<Result>,
): Promise<Result> {
  const [own, name] = [defined(source.survey), defined(source.encoded)];
  const survey = { ...own, fields: source.fields ?? own.fields };
  const useLines = async (lines?: LinesFile): Promise<Result> =>
    use(await openStream(context, survey, (wanted) => jsonRows(wanted, lines, "TIMESTAMP")));
  if (!hasRows) return useLines();

  let fault: string | undefined;
  if (survey.readable) {
    const lines = { ...survey.readable, path: await context.copies.stored(source) };
    try {
      return await useLines(lines);
    } catch (error) {
      if (!isStreamFault(error, lines)) throw error;
      // The survey may only have skimmed the strings. The feeder checks them too, and names a bad one's line.
      context.meters.clear();
      fault = messageOf(error);
    } finally {
      if (isLocal(source.location)) await checkUnchanged(context, source);
    }
  }
  const feeder = await defined(formatOf(name)?.feeder)();
  const pass: Pass = (add, notice) =>
    context.copies.withBytes(source, (bytes) =>
      feeder.read({ name, source: bytes, ...readingOf(context), notice }, add),
    );
  const { withFeed } = await import("./feed.js");
  const useFed = (read: (add: AddRow) => Promise<void>, known: Survey, findings?: Findings): Promise<Result> =>
    withFeed(context.database, { columns: feeder.columns, read }, async (fed) => {
      const stream = await openStream(context, known, (wanted) => feeder.rows(wanted, fed));
      return use({ ...stream, records: { ...stream.records, findings } });
    });
  if (survey.isSample) return withSampled(context, survey, pass, useFed);
  const result = await useFed((add) => pass(add, () => undefined), survey);
  if (fault !== undefined) context.countFallback("fed_not_read", fault);
  return result;
}
