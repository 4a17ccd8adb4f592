// Compiles the WebAssembly kernels, in one process since the compiler takes long to load.
import asc from "assemblyscript/asc";

// Warning 112 is about vectors that cross to JavaScript. Ours pass only between modules of a kernel.
const FLAGS = ["-O3", "--noAssert", "--runtime", "stub", "--enable", "simd", "--disableWarning", "112"];

for (const name of ["html", "normalize", "shingles", "text"]) {
  const { error } = await asc.main([`src/kernels/assembly/${name}.ts`, ...FLAGS, "-o", `dist/kernels/${name}.wasm`], {
    stderr: process.stderr,
  });
  if (error) throw error;
}
