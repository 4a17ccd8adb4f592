import { readFileSync } from "node:fs";
import { packageFile } from "../package-files.js";

// Node has WebAssembly, but its types come only with the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { memory: Memory } };
};

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

const PAGE_BYTES = 1 << 16;
const modules = new Map<string, object>();

/** A compiled kernel with a memory of its own, which never shrinks. */
export class Instance<Exports> {
  readonly exports: Exports;
  heap: Uint8Array<ArrayBuffer>;
  readonly #memory: Memory;

  constructor(name: string, imports: object) {
    const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(packageFile(`dist/kernels/${name}.wasm`)));
    modules.set(name, module);
    const { exports } = new WebAssembly.Instance(module, imports);
    this.exports = exports as Exports;
    this.#memory = exports.memory;
    this.heap = new Uint8Array(this.#memory.buffer);
  }

  /** Makes the addresses below `end` usable, and gives the memory. Earlier views of it may then be empty. */
  reserve(end: number): Uint8Array<ArrayBuffer> {
    // A kernel may have grown it.
    if (this.heap.length === 0) this.heap = new Uint8Array(this.#memory.buffer);
    if (end > this.heap.length) {
      this.#memory.grow(Math.ceil((end - this.heap.length) / PAGE_BYTES));
      this.heap = new Uint8Array(this.#memory.buffer);
    }
    return this.heap;
  }
}
