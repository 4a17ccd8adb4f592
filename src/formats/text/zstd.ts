// Node 20 has no zstd. This is the reference decoder in WebAssembly, which checks the frames' checksums.
import { ZSTDDecoder } from "zstddec/stream";
import { damagedPacking, type Chunks } from "./chunks.js";
import { hasLongWindow, isDictionaryFrame, windowBytes } from "./zstd-frame.js";

const SLICE_BYTES = 1 << 16;
const OUTPUT_BYTES = 1 << 20;
/** No frame is shorter than 8 bytes, so one slice cannot give more empty results than this. */
const MOST_IDLE_STEPS = SLICE_BYTES / 8 + 2;

export async function loadZstd(): Promise<ZSTDDecoder> {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  return decoder;
}

function slicesOf(bytes: Uint8Array): Uint8Array[] {
  const length = Math.ceil(bytes.length / SLICE_BYTES);
  return Array.from({ length }, (_, at) => bytes.subarray(at * SLICE_BYTES, (at + 1) * SLICE_BYTES));
}

/** Decodes until the queue is found empty. The library meets an error by giving empty results for ever. */
function* unpackQueue(decoder: ZSTDDecoder, queue: Uint8Array[]): Generator<Uint8Array> {
  let idle = 0;
  function* input(): Generator<Uint8Array> {
    for (let slice; (slice = queue.shift()); idle = 0) yield slice;
  }
  try {
    for (const bytes of decoder.decodeStreaming(input())) {
      if (bytes.length > 0) idle = 0;
      else if (++idle > MOST_IDLE_STEPS)
        throw new Error("a zstd frame is bad, or a later frame has a window of over 128 MiB");
      yield bytes;
    }
  } catch (error) {
    throw damagedPacking(error);
  }
}

export function unzstdSync(decoder: ZSTDDecoder, packed: Uint8Array): Iterable<Uint8Array> {
  return unpackQueue(decoder, slicesOf(packed));
}

/** `head` is the first bytes of the chunks. */
export async function* unzstd(chunks: Chunks, head: Buffer): Chunks {
  if (isDictionaryFrame(head)) yield* (await import("./dictionary-zstd.js")).unzstdWithDictionary(chunks);
  else if (hasLongWindow(head)) yield* (await import("./long-zstd.js")).unzstdLong(chunks, windowBytes(head));
  else yield* unzstdInWebAssembly(chunks);
}

async function* unzstdInWebAssembly(chunks: Chunks): Chunks {
  const queue: Uint8Array[] = [];
  const steps = unpackQueue(await loadZstd(), queue);
  let parts: Uint8Array[] = [];
  let size = 0;
  /** A step takes at most one slice, so the queue is never found empty before the end. */
  function* drain(isLast: boolean): Generator<Buffer> {
    for (let step; (isLast || queue.length > 0) && !(step = steps.next()).done;) {
      parts.push(step.value);
      if ((size += step.value.length) < OUTPUT_BYTES) continue;
      yield Buffer.concat(parts);
      [parts, size] = [[], 0];
    }
  }
  for await (const chunk of chunks) {
    queue.push(...slicesOf(chunk));
    yield* drain(false);
  }
  yield* drain(true);
  yield Buffer.concat(parts);
}
