import { groupsWithin, verifyChecksums } from "../../formats/parquet/index.js";
import type { Partition, Span } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import { withSource, type Need } from "./source.js";

type Verifiable = Pick<Partition, "layout" | "overlay" | "source" | "sourceRows" | "span">;

/** The row groups that each worker has verified. Several splits or outputs may read one. */
const verified = new WeakMap<TaskContext, Set<string>>();

/** Fails if a page with some of these rows has a wrong checksum. The first stage that reads a partition does this. */
export async function verifyPages(context: TaskContext, partition: Verifiable, need: Need, span?: Span): Promise<void> {
  const { layout, overlay, source, sourceRows } = partition;
  if (!layout.hasChecksums || overlay || source.version === "") return;
  const known = verified.get(context) ?? new Set();
  verified.set(context, known);
  await withSource(context, source, need, async ({ file, bytes, id }) => {
    for (const group of groupsWithin(file, span ?? partition.span ?? [0, sourceRows])[0].layout.groups) {
      const key = `${id}${group.chunks[0]?.offset ?? 0}`;
      if (known.has(key)) continue;
      context.signal.throwIfAborted();
      await verifyChecksums(file, group, bytes);
      known.add(key);
    }
  });
}
