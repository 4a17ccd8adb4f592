import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The newest file is kept whatever its size. */
const KEPT = { files: 4, bytes: 2 ** 31 };

interface WholeFile {
  readonly descriptor: number;
  readonly size: number;
}

/**
 * Copies of the last few files from servers that ignore ranges, so that reading one in pieces fetches it once. Each is
 * a temporary file without a name, which the system removes however the process ends.
 */
export class WholeFiles {
  readonly #files = new Map<string, WholeFile>();

  /** Stores a body, and gives its size. */
  async keep(key: string, body: AsyncIterable<Buffer>): Promise<number> {
    const path = join(tmpdir(), `dpk-${randomUUID()}`);
    const descriptor = openSync(path, "wx+", 0o600);
    let size = 0;
    try {
      unlinkSync(path);
      for await (const chunk of body) {
        writeFileSync(descriptor, chunk);
        size += chunk.length;
      }
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    this.#forget(key);
    for (const oldest of this.#files.keys()) {
      const bytes = [...this.#files.values()].reduce((sum, file) => sum + file.size, size);
      if (this.#files.size >= KEPT.files || bytes > KEPT.bytes) this.#forget(oldest);
    }
    this.#files.set(key, { descriptor, size });
    return size;
  }

  /** Nothing if the file is not kept, and fewer bytes if it is shorter. */
  read(key: string, offset: number, length: number): Buffer | undefined {
    const file = this.#files.get(key);
    if (!file) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(file.descriptor, bytes, 0, length, offset));
  }

  forgetAll(): void {
    for (const key of this.#files.keys()) this.#forget(key);
  }

  #forget(key: string): void {
    const file = this.#files.get(key);
    if (file) closeSync(file.descriptor);
    this.#files.delete(key);
  }
}
