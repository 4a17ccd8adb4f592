import { InputError } from "../errors.js";
import type { ReadSettings } from "./read-settings.js";
import type { Chunks } from "./text/chunks.js";

/** It ends the whole file, where other faults of a member end only that member. */
export class ExpansionError extends InputError {}

/** Counts what one file unpacks to. Any file may give as much as one document may hold. */
export class Expansion {
  readonly #ratio: number;
  readonly #most: number;
  #total = 0;

  constructor(packedBytes: number, { maxExpansion, maxDocumentSize }: ReadSettings) {
    this.#ratio = maxExpansion;
    this.#most = Math.max(maxDocumentSize, packedBytes * maxExpansion);
  }

  hasRoomFor(bytes: number): boolean {
    return this.#total + bytes <= this.#most;
  }

  /** Refuses the file if so many more bytes would be too many. */
  expect(bytes: number): void {
    if (this.hasRoomFor(bytes)) return;
    throw new ExpansionError(
      `it unpacks to more than the limit of ${this.#ratio} times its size. If that is meant, raise --max-expansion.`,
    );
  }

  add(bytes: number): void {
    this.expect(bytes);
    this.#total += bytes;
  }

  async *count(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.add(chunk.length);
      yield chunk;
    }
  }
}
