import type { JobSettings } from "../../engine/workbench.js";
import type { Task, TaskEvent, TaskResult } from "../../plan/task.js";

/** From the driver, through the host, to the worker of a slot. All of it is plain JSON. */
export type Request = { readonly settings: JobSettings } | { readonly slot: number; readonly task: Task };

export type Reply =
  | { readonly event: TaskEvent }
  | { readonly slot: number; readonly result: TaskResult }
  | { readonly slot: number; readonly error: string; readonly isUsage: boolean }
  /** The host's last words. */
  | { readonly crash: string };
