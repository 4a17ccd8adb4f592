import { writeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import type { ByteSource } from "../../../storage/byte-source.js";

const PIECE_BYTES = 4 * 1024 * 1024;
/** Reading across a gap this small is cheaper than another request. */
const GAP_BYTES = 64 * 1024;

export interface Range {
  readonly from: number;
  readonly to: number;
  readonly length: number;
}

/** Copies ranges of a source to their places in a file, in few reads of bounded size. */
export async function copyRanges(
  source: ByteSource,
  ranges: readonly Range[],
  target: number,
  signal?: AbortSignal,
): Promise<void> {
  for (const { start, end, pieces } of planReads(joined(ranges).flatMap(cut))) {
    // A pause lets an interruption through.
    if (end - start > PIECE_BYTES / 2) await setImmediate();
    signal?.throwIfAborted();
    const bytes = await source.read(start, end - start);
    for (const { from, to, length } of pieces) writeAt(target, bytes.subarray(from - start, from - start + length), to);
  }
}

/** Synchronous: for a small file a trip through libuv's pool costs more than the write. */
export function writeAt(target: number, bytes: Buffer, position: number): void {
  for (let done = 0; done < bytes.length;) {
    done += writeSync(target, bytes, done, bytes.length - done, position + done);
  }
}

function joined(ranges: readonly Range[]): Range[] {
  const runs: { from: number; to: number; length: number }[] = [];
  for (const range of ranges) {
    const last = runs.at(-1);
    if (last && last.from + last.length === range.from && last.to + last.length === range.to)
      last.length += range.length;
    else runs.push({ ...range });
  }
  return runs;
}

function cut({ from, to, length }: Range): Range[] {
  return Array.from({ length: Math.ceil(length / PIECE_BYTES) }, (_, index) => {
    const skip = index * PIECE_BYTES;
    return { from: from + skip, to: to + skip, length: Math.min(PIECE_BYTES, length - skip) };
  });
}

function planReads(pieces: readonly Range[]): { start: number; end: number; pieces: Range[] }[] {
  const reads: ReturnType<typeof planReads> = [];
  for (const piece of pieces.toSorted((a, b) => a.from - b.from)) {
    const last = reads.at(-1);
    const end = piece.from + piece.length;
    if (last && piece.from - last.end <= GAP_BYTES && end - last.start <= PIECE_BYTES) {
      last.end = Math.max(last.end, end);
      last.pieces.push(piece);
    } else {
      reads.push({ start: piece.from, end, pieces: [piece] });
    }
  }
  return reads;
}
