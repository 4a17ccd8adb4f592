// What passes between the driver and a bridge in python/. All of it is lines of JSON.
import type { TaskEvent } from "../../plan/tasks.js";
import type { Reply, Request } from "../executors/protocol.js";

export interface Call {
  readonly id: number;
  readonly request: Request;
}

/** After a first line with the engine's options. */
export type ToBridge =
  /** What each host gets before its first task. */
  { readonly setup: Request } | { readonly calls: readonly Call[] } | { readonly each: Call };

/** A host's reply, or why the engine could get none. */
export type Answer = Exclude<Reply, { event: TaskEvent }> | { readonly lost: string };

export type FromBridge =
  | { readonly slots: number; readonly greetings: readonly Answer[] }
  | { readonly event: TaskEvent }
  | { readonly id: number; readonly replies: readonly Answer[] }
  | { readonly fatal: string };
