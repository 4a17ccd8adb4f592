import { rm } from "node:fs/promises";
import { canShareFooter, concatenate, readLocalParquet } from "../../formats/parquet/index.js";
import type { Partition, Span, WrittenFile } from "../../plan/partition.js";
import type { Run, Task } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten, withSource, type Source } from "../source/source.js";
import { readFiles, writable } from "../sql/parquet-sql.js";
import { rewriteSpan } from "./runs.js";
import { groupSpans, spliceSpan } from "./splice.js";

type Parts = Task<"stitch">["parts"];

interface Placed extends Run {
  readonly partition: Partition;
}

const overlap = (a: Span, b: Span): boolean => a[0] < b[1] && b[0] < a[1];

/** A query for the computed columns of some rows, from the overlays of these runs. */
function computedIn(runs: readonly Placed[], span: Span): string {
  const overlays = new Map(
    runs.filter((run) => overlap(run.span, span)).map(({ partition }) => [partition.changes?.overlay, partition]),
  );
  const queries = Array.from(overlays, ([overlay = "", { changes }]) => {
    const list = (changes?.columns ?? []).flatMap(({ stored, type }, at) =>
      stored === undefined ? `${writable(type ? `CAST(c${at} AS ${type})` : `c${at}`, type)} AS c${at}` : [],
    );
    return `SELECT ${list.join(", ")}, n FROM ${readFiles([overlay])} WHERE n >= ${span[0]} AND n < ${span[1]}`;
  });
  return `SELECT * EXCLUDE (n) FROM (${queries.join(" UNION ALL ")}) ORDER BY n`;
}

/** Neighbours that can be copied come together. A row group is copied whole or not at all. */
function stretchesOf(runs: readonly Placed[], source: Source): { runs: Placed[]; isCopied: boolean }[] {
  const spoilt = new Set(
    runs.flatMap(({ span, isIntact }) => (isIntact ? [] : groupSpans(source, span).map(([from]) => from))),
  );
  const stretches: { runs: Placed[]; isCopied: boolean }[] = [];
  for (const run of runs) {
    const [last, isCopied] = [
      stretches.at(-1),
      run.isIntact && !groupSpans(source, run.span).some(([from]) => spoilt.has(from)),
    ];
    if (last?.isCopied && isCopied) last.runs.push(run);
    else stretches.push({ runs: [run], isCopied });
  }
  return stretches;
}

/** Makes one work file of several, by copying their row groups. */
export async function joinPaths(context: TaskContext, paths: readonly string[]): Promise<WrittenFile> {
  const path = context.newFile("output");
  await concatenate(path, paths, context.signal);
  return describeWritten(path);
}

export async function joinFiles(context: TaskContext, files: readonly WrittenFile[]): Promise<WrittenFile> {
  const withRows = files.filter(({ rows }) => rows > 0);
  const only = withRows.length > 1 ? undefined : (withRows[0] ?? files[0]);
  const paths = withRows.map(({ location }) => location);
  return only ?? joinPaths(context, paths);
}

/** Makes one file of the runs of a source. Parts that an earlier stage has emptied may be missing. */
export async function joinRuns(context: TaskContext, parts: Parts, source: Source): Promise<WrittenFile> {
  const runs = parts.flatMap(({ partition, runs: own }) => own.map((run) => ({ ...run, partition })));
  const gaps = [...runs, { span: [source.file.rows] as const }].flatMap(({ span: [from] }, at): Placed[] => {
    const [before, [first]] = [runs[at - 1]?.span[1] ?? 0, runs];
    return first && before < from ? [{ span: [before, from], isIntact: false, partition: first.partition }] : [];
  });
  const stretches = stretchesOf(
    [...runs, ...gaps].sort((a, b) => a.span[0] - b.span[0]),
    source,
  ).filter(({ runs: [first] }) => first && !gaps.includes(first));
  const made: WrittenFile[] = [];
  const rewritten = async (own: readonly Placed[]): Promise<WrittenFile[]> => {
    const files: WrittenFile[] = [];
    for (const { written, partition, span } of own) {
      const file = written ?? (await rewriteSpan(context, partition, source, span)).written;
      if (file) files.push(file);
      if (file && !written) made.push(file);
    }
    return files;
  };
  const [model] = await rewritten(stretches.find(({ isCopied }) => !isCopied)?.runs ?? []);
  const files: WrittenFile[] = [];
  for (const { runs: own, isCopied } of stretches) {
    const span: Span = [own[0]?.span[0] ?? 0, own.at(-1)?.span[1] ?? 0];
    const columns = own[0]?.partition.changes?.columns ?? [];
    const copy = isCopied
      ? await spliceSpan(context, source, columns, span, (rows) => computedIn(own, rows))
      : undefined;
    if (copy) made.push(copy);
    const fits =
      copy && (!model || canShareFooter(await readLocalParquet(copy.location), await readLocalParquet(model.location)));
    files.push(...(fits ? [copy] : await rewritten(own)));
  }
  const joined = await joinFiles(context, files);
  for (const file of made) if (file !== joined) await rm(file.location);
  return joined;
}

export function joinParts(context: TaskContext, { parts }: Task<"stitch">): Promise<WrittenFile> {
  const [first] = parts;
  if (!first) throw new Error("There is no part to join.");
  return withSource(context, first.partition.source, "part", (source) => joinRuns(context, parts, source));
}
