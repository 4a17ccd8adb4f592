import { open } from "node:fs/promises";
import { InputError } from "../errors.js";

/** An open file of any store, read by ranges. */
export interface ByteSource {
  readonly size: number;
  /** Exactly `length` bytes, or an error. */
  read(offset: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

export async function openLocalFile(path: string): Promise<ByteSource> {
  const handle = await open(path, "r");
  const { size } = await handle.stat();
  return {
    size,
    async read(offset, length) {
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length;) {
        const { bytesRead } = await handle.read(bytes, filled, length - filled, offset + filled);
        if (bytesRead === 0) throw new InputError("it ends earlier than it should. Copy it again.");
        filled += bytesRead;
      }
      return bytes;
    },
    close: () => handle.close(),
  };
}
