import type { JobSettings } from "../../engine/context/task-context.js";
import { bugIn, InternalError, messageOf, UsageError } from "../../errors.js";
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

/** An error that ends the job. It has a stack if it is a bug. */
export interface SentError {
  readonly error: string;
  readonly isUsage: boolean;
  readonly stack?: string | undefined;
}

export function sentError(error: unknown): SentError {
  const bug = bugIn(error);
  return { error: messageOf(bug ?? error), isUsage: error instanceof UsageError, stack: bug?.stack };
}

export function receivedError({ error, isUsage, stack }: SentError): Error {
  if (stack !== undefined) return new InternalError(error, stack);
  return isUsage ? new UsageError(error) : new Error(error);
}

export type Reply =
  | { readonly greeting: Greeting }
  | { readonly event: TaskEvent }
  | { readonly slot: number; readonly result: TaskResult }
  | ({ readonly slot: number } & SentError)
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
