import type { JobSettings } from "../../engine/context/task-context.js";
import type { Failure, Task, TaskEvent, TaskKind, TaskResult } from "../../plan/tasks.js";

/** Places tasks on workers and reports their results. It knows nothing of what they mean. */
export interface Executor {
  /** How many tasks run at once. */
  readonly slots: number;
  /** How many tasks it likes to have in hand for each slot, if more than a few. */
  readonly tasksPerSlot?: number;
  /** Called once, before the first task. */
  begin(settings: JobSettings, onEvent: (event: TaskEvent) => void): void;
  /** Tasks start in the order given. One that keeps killing its worker rejects with a {@link WorkerCrash}. */
  run<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>>;
  /** Runs a task once in every worker that has had one. No other task may be unfinished. */
  runOnEach<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>[]>;
  /** Rejects the unfinished tasks with `reason`, and resolves when no worker is left to write a file. */
  close(reason: Error): Promise<void>;
}

export class WorkerCrash extends Error {
  override readonly name = "WorkerCrash";
}

/** Set in a host, so that a module which starts a job when it is imported cannot start hosts without end. */
export const HOST_VARIABLE = "DPK_SQL_HOST";

/** For a host with so many workers. */
export function allocatorVariables(slots: number): Record<string, string> {
  return {
    // glibc would give each thread of the pool an arena, and each would keep the most that it ever held.
    MALLOC_ARENA_MAX: String(slots),
    // So would DuckDB's own allocator. Its blocks are few and large, so workers can share an arena.
    DUCKDB_JE_MALLOC_CONF: `narenas:${Math.ceil(slots / 4)}`,
    MALLOC_MMAP_THRESHOLD_: String(4 << 20),
    MALLOC_TRIM_THRESHOLD_: String(32 << 20),
  };
}

/** A crash fails the inputs of its task. Any other error ends the job. */
export function failureOfCrash(error: unknown): Failure {
  if (!(error instanceof WorkerCrash)) throw error;
  return { failure: error.message };
}
