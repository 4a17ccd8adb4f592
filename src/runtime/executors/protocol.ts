import type { JobSettings } from "../../engine/workbench.js";
import type { Task, TaskEvent, TaskResult } from "../../plan/task.js";
import type { Assignment } from "../cluster/assignment.js";

/** What a host on a cluster says of its machine. */
export interface Greeting {
  readonly bytesPerCore: number;
}

/** From the driver, through the host, to the worker of a slot. All of it is plain JSON. */
export type Request =
  | { readonly greet: true }
  | { readonly settings: JobSettings; readonly assignment?: Assignment }
  | { readonly slot: number; readonly task: Task };

export type Reply =
  | { readonly greeting: Greeting }
  | { readonly event: TaskEvent }
  | { readonly slot: number; readonly result: TaskResult }
  | { readonly slot: number; readonly error: string; readonly isUsage: boolean }
  /** The host's last words. */
  | { readonly crash: string };
