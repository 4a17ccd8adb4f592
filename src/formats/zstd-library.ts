let library: Promise<typeof import("@bokuweb/zstd-wasm")> | undefined;

/** The reference zstd in WebAssembly, for bytes that are at hand as a whole. A thread may set it up only once. */
export function loadZstdLibrary(): NonNullable<typeof library> {
  return (library ??= import("@bokuweb/zstd-wasm").then(async (loaded) => (await loaded.init(), loaded)));
}
