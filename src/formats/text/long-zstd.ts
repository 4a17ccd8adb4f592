// A window of up to 2 GiB does not fit into WebAssembly's memory, so the zstd program unpacks such a file.
import { spawn } from "node:child_process";
import { totalmem } from "node:os";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { codeOf, InputError } from "../../errors.js";
import { damagedPacking, type Chunks } from "./chunks.js";

const LONGEST_WINDOW_BYTES = 2 ** 31;

export async function* unzstdLong(chunks: Chunks, windowBytes: number): Chunks {
  const window = `its zstd window of ${Math.ceil(windowBytes / 2 ** 20)} MiB`;
  const repack = "Or compress it again without --long.";
  if (windowBytes > LONGEST_WINDOW_BYTES)
    throw new InputError(
      `${window} is past the limit of 2 GiB, or its header is damaged or cut short. Copy it again, or compress it without --long.`,
    );
  const noMemory = new InputError(`there is not enough memory for ${window}. Lower --workers. ${repack}`);
  if (windowBytes > totalmem()) throw noMemory;

  const program = spawn("zstd", ["--decompress", "--stdout", "--quiet", "--long=31"]);
  let complaint = "";
  program.stderr.on("data", (text: Buffer) => (complaint += text.toString()));
  const ended = new Promise<number | Error | null>((resolve) => program.on("error", resolve).on("close", resolve));
  // If the program ends early, its exit says why. Only a failure to read the file must be kept.
  let readFailure: Error | undefined;
  const packed = Readable.from(chunks, { objectMode: false });
  const fed = pipeline(packed, program.stdin).catch((error: unknown) => {
    if (!/^(EPIPE|EOF|ERR_STREAM_\w+)$/.test(codeOf(error) ?? "")) readFailure = error as Error;
  });
  try {
    yield* program.stdout as Chunks;
    const [exit] = await Promise.all([ended, fed]);
    if (exit instanceof Error)
      throw new InputError(`${window} needs the program zstd. Install it, as with apt-get install zstd. ${repack}`);
    if (readFailure) throw readFailure;
    if (exit === null || /alloc/i.test(complaint)) throw noMemory;
    if (exit !== 0) throw damagedPacking(new Error(complaint.replace(/.*: /s, "").trim()));
  } finally {
    program.kill();
  }
}
