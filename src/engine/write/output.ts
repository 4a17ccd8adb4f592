// The one way in which a parquet output is made. It is a list of segments, each copied or encoded into a file of its
// own, and those are concatenated. Outputs differ only in who plans their segments.
import { canShareFooter, readLocalParquet } from "../../formats/parquet/index.js";
import type { Partition, Span, WrittenFile } from "../../plan/partition.js";
import { checkRows, checkRowsRead } from "../../plan/statistics.js";
import type { TaskContext } from "../context/task-context.js";
import { withProgress } from "../source/materialise.js";
import { withUnit } from "../source/scan-unit.js";
import { copyRowGroups, type CopiedRows } from "./copy.js";
import { concat, encodeQuery, encodeTable, type QueryRows, type TableRows } from "./encode.js";

export type Segment =
  /** Rows that are encoded already. */
  | { readonly kind: "file"; readonly file: WrittenFile }
  | ({ readonly kind: "query" } & QueryRows)
  | ({ readonly kind: "table" } & TableRows)
  /** The rows that a partition still has in a span of its source, which is read again for them. */
  | { readonly kind: "scan"; readonly partition: Partition; readonly span: Span; readonly rows: number }
  /** `otherwise` has the same rows, for a source whose pages cannot stand in one file with DuckDB's. */
  | ({ readonly kind: "copy"; readonly otherwise: readonly Segment[] } & CopiedRows);

function writeSegment(context: TaskContext, segment: Segment): Promise<WrittenFile> {
  switch (segment.kind) {
    case "file":
      return Promise.resolve(segment.file);
    case "query":
      return encodeQuery(context, segment);
    case "table":
      return encodeTable(context, segment);
    case "copy":
      return copyRowGroups(context, segment);
    case "scan":
      return withUnit(
        context,
        [segment.partition],
        { need: "columns", span: segment.span, withRawColumns: true },
        async (unit) => {
          const relation = withProgress(context, unit.relation);
          const file = await encodeQuery(context, { relation, source: unit.source, mostRows: segment.rows });
          checkRowsRead(segment.rows, file.rows);
          return file;
        },
      );
  }
}

/** Writes the segments, in order, as one file in the work folder, which must have `rows` if that is given. */
export async function writeOutput(
  context: TaskContext,
  segments: Iterable<Segment> | AsyncIterable<Segment>,
  rows?: number,
): Promise<WrittenFile> {
  const written: { file: WrittenFile; otherwise?: readonly Segment[] }[] = [];
  for await (const segment of segments)
    written.push({
      file: await writeSegment(context, segment),
      otherwise: segment.kind === "copy" ? segment.otherwise : undefined,
    });

  const encoded = written.find(({ file, otherwise }) => !otherwise && file.rows > 0)?.file;
  const footer = encoded && written.some(({ otherwise }) => otherwise) && (await readLocalParquet(encoded.location));
  const files: WrittenFile[] = [];
  for (const { file, otherwise } of written) {
    if (otherwise && footer && !canShareFooter(await readLocalParquet(file.location), footer)) {
      context.countFallback("encoded_not_copied", "The source's pages cannot stand beside DuckDB's.");
      for (const segment of otherwise) files.push(await writeSegment(context, segment));
    } else files.push(file);
  }
  const output = await concat(context, files);
  if (rows !== undefined) checkRows("in an output", rows, output.rows);
  return output;
}
