import { outputName } from "../../plan/names.js";
import type { Partition } from "../../plan/partition.js";
import { partitionedName, tooManyFolders, type Partitioning } from "../../plan/partitioning.js";
import type { Plan } from "../../plan/plan.js";
import type { FolderFile } from "../../plan/tasks.js";
import { sortByPath } from "../../path-order.js";
import { UsageError } from "../../errors.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile } from "./attempt.js";

/** How many levels of folders the steps put before each file's path. */
const depthOf = ({ steps }: Plan): number =>
  steps.filter((step) => step.kind === "rows" && typeof step.layout === "object").length;

/** Names the files of a stage that writes Hive folders, as they are finished, and holds them to the limit on folders. */
export class PartitionedFiles {
  readonly #attempt: Attempt;
  readonly #partitioning: Partitioning;
  readonly #folders = new Set<string>();
  readonly #files = new Map<string, JobFile>();

  constructor(attempt: Attempt, partitioning: Partitioning) {
    [this.#attempt, this.#partitioning] = [attempt, partitioning];
  }

  /** Those of the inputs that have not failed, in the order of their paths. */
  get all(): JobFile[] {
    const left = [...this.#files.values()].filter(({ inputs }) => !this.#attempt.hasFailed(inputs));
    return sortByPath(left, ({ name }) => name).map((file, order) => ({ ...file, order }));
  }

  /** `key` is the fingerprint of the work that made them. */
  add(partition: Partition, key: string, made: readonly FolderFile[]): JobFile[] {
    const [inputs, order] = [this.#attempt.inputsOf(partition), partition.index];
    return made.map(({ folders, file }) => {
      if (this.#folders.add(folders.join("/")).size > this.#partitioning.mostFolders)
        throw tooManyFolders(this.#partitioning);
      const name = partitionedName(outputName(partition.name), folders, depthOf(this.#attempt.job.plan));
      const other = this.#files.get(name);
      if (other && other.order !== order) {
        const both = [other.inputs, inputs].map((names) => names.at(-1) ?? "").join(" and ");
        throw new UsageError(`Rows of ${both} would both be written to ${name}. Rename one of them, or leave it out.`);
      }
      const named = { name, order, file, inputs, fingerprint: fingerprint(key, name) };
      this.#files.set(name, named);
      return named;
    });
  }
}
