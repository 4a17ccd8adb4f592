import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { InputError } from "../errors.js";

const MOST_AT_ONCE = 1 << 30;

/** An open file of any store, read by ranges. */
export interface ByteSource {
  readonly size: number;
  /** Exactly `length` bytes, or an error. */
  read(offset: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** With synchronous calls: they are short, and for a small file a trip through libuv's pool costs more than the read. */
export function openLocalFile(path: string): Promise<ByteSource> {
  return promised(() => {
    const descriptor = openSync(path, "r");
    let isOpen = true;
    const read = (offset: number, length: number): Buffer => {
      if (!isOpen) throw new Error("The file is closed.");
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length;) {
        const count = readSync(descriptor, bytes, filled, Math.min(length - filled, MOST_AT_ONCE), offset + filled);
        if (count === 0) throw new InputError("it ends earlier than it should. Copy it again.");
        filled += count;
      }
      return bytes;
    };
    const close = (): void => {
      if (isOpen) closeSync(descriptor);
      isOpen = false;
    };
    return {
      size: fstatSync(descriptor).size,
      read: (offset, length) => promised(() => read(offset, length)),
      close: () => promised(close),
    };
  });
}

/** The result, or the error, of synchronous work as a promise. */
export function promised<Result>(work: () => Result): Promise<Result> {
  return new Promise((resolve) => resolve(work()));
}
