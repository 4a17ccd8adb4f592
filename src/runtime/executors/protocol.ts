import type { JobSettings } from "../../engine/context/task-context.js";
import type { Task, TaskEvent, TaskResult } from "../../plan/tasks.js";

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

/** Something that the driver can see, and that a worker must see too. */
export interface VisibilityCheck {
  readonly location: string;
  readonly size?: number;
  /** For a message, as in "the input in/". */
  readonly what: string;
  readonly remedy: string;
}

/** What a worker on another machine needs beside a job's settings. Like them, it may hold credentials. */
export interface Assignment {
  readonly visibilityChecks: readonly VisibilityCheck[];
  /** The driver's variables for the stores. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** The driver's own copy of dpk-sql, and the Unicode version of its Node. */
  readonly package: string;
  readonly unicode: string | undefined;
  readonly bundles: readonly PluginBundle[];
}

/** A module with the files that it names by relative paths, at any remove. */
export interface PluginBundle {
  readonly module: string;
  /** In base64, by their paths on the driver. */
  readonly files: Readonly<Record<string, string>>;
}
