import { buffer } from "node:stream/consumers";
import pLimit from "p-limit";
import type { Branch, Staged } from "./branch.js";
import { contentOfBytes, type Content } from "./content.js";

/** The hub is slow with large commits, and limits their number in an hour. */
const FILES_IN_A_COMMIT = 250;
const HELD_BYTES = 16 << 20;
/** What a killed job can lose. */
const LONGEST_HOLD_MS = 10 * 60_000;
/** Smaller files wait in memory, to share their requests. Most journal pages are removed before they are sent. */
export const SMALL_BYTES = 1 << 20;

/** A small file that the hub has not been asked about, a staged one, or a removal. */
export type Change = { readonly bytes: Buffer; readonly version?: undefined } | Staged | { readonly isRemoval: true };

export const isRemoval = (change: Change): change is { readonly isRemoval: true } => "isRemoval" in change;
const heldBytesOf = (change: Change): number => (isRemoval(change) ? 0 : (change.bytes?.length ?? 0));

/**
 * The changes to a branch that are not committed yet. A commit takes all that there are, so the hub only ever shows a
 * state that the job has been in: a journal page is never later than the outputs that it announces.
 */
export class Changes {
  readonly #branch: Branch;
  /** An entry stays until its commit has succeeded, so that it is seen meanwhile and a later commit can try again. */
  readonly #pending = new Map<string, Change>();
  readonly #inTurn = pLimit(1);
  #since = 0;
  #makingRoom: Promise<void> | undefined;

  constructor(branch: Branch) {
    this.#branch = branch;
  }

  get(path: string): Change | undefined {
    return this.#pending.get(path);
  }

  async write(path: string, content: Content, signal?: AbortSignal): Promise<void> {
    const change =
      content.size <= SMALL_BYTES
        ? { bytes: await buffer(content.open(0, content.size)) }
        : (await this.#branch.stage([[path, content]], signal)).get(path);
    if (change) await this.#add(path, change);
  }

  remove(path: string): Promise<void> {
    return this.#add(path, { isRemoval: true });
  }

  /** Room is made first, so that a change which is reported as failed never appears. */
  async #add(path: string, change: Change): Promise<void> {
    while (this.#isFull(path, change))
      await (this.#makingRoom ??= this.commit().finally(() => (this.#makingRoom = undefined)));
    if (this.#pending.size === 0) this.#since = Date.now();
    this.#pending.set(path, change);
  }

  #isFull(path: string, change: Change): boolean {
    if (this.#pending.size === 0 || (isRemoval(change) && this.#pending.has(path))) return false;
    const held = [...this.#pending.values()].reduce((sum, other) => sum + heldBytesOf(other), heldBytesOf(change));
    return this.#pending.size >= FILES_IN_A_COMMIT || held > HELD_BYTES || Date.now() - this.#since > LONGEST_HOLD_MS;
  }

  /** The changes to these paths, with nothing for a removal. A file has a version only once it is staged. */
  staged(isWanted: (path: string) => boolean): Promise<Map<string, Staged | undefined>> {
    return this.#inTurn(async () => {
      const changes = await this.#stage([...this.#pending].filter(([path]) => isWanted(path)));
      return new Map(changes.map(([path, change]) => [path, isRemoval(change) ? undefined : (change as Staged)]));
    });
  }

  commit(): Promise<void> {
    return this.#inTurn(async () => {
      const changes = await this.#stage([...this.#pending]);
      const files = changes.filter((entry): entry is [string, Staged] => !isRemoval(entry[1]));
      const removals = changes.flatMap(([path, change]) => (isRemoval(change) ? path : []));
      await this.#branch.commit(new Map(files), removals);
      for (const [path, change] of changes) if (this.#pending.get(path) === change) this.#pending.delete(path);
      this.#since = Date.now();
    });
  }

  async #stage(changes: readonly [string, Change][]): Promise<[string, Change][]> {
    const staged = await this.#branch.stage(
      changes.flatMap(([path, change]) =>
        isRemoval(change) || change.version !== undefined ? [] : [[path, contentOfBytes(change.bytes)] as const],
      ),
    );
    return changes.map(([path, change]) => {
      const ready = staged.get(path) ?? change;
      if (this.#pending.get(path) === change) this.#pending.set(path, ready);
      return [path, ready];
    });
  }
}
