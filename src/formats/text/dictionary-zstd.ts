// A zstd file that starts with its own dictionary, as the IIPC's "Zstandard Compression for WARC Files" has it.
import { InputError } from "../../errors.js";
import { damagedPacking, type Chunks } from "./chunks.js";
import { unzstdWhole } from "./whole-zstd.js";
import { firstFrame, isDictionaryFrame, isZstd, SKIPPABLE_HEADER_BYTES, type Frame } from "./zstd-frame.js";

/** A frame and what it unpacks to must fit into WebAssembly's memory together. */
const MOST_FRAME_BYTES = 512 << 20;
/** The dictionary is loaded anew for each call, so one call takes frames that may hold this much. */
const BATCH_BYTES = 4 << 20;

function pastLimit(): InputError {
  return new InputError(
    "it has a zstd dictionary, and a frame past the limit of 512 MiB. Compress it again without a dictionary.",
  );
}

async function* framesOf(chunks: Chunks): AsyncGenerator<Frame> {
  let held: Buffer[] = [];
  let [size, wanted] = [0, 0];
  function* drain(): Generator<Frame> {
    let rest = Buffer.concat(held);
    while (rest.length > 0) {
      const frame = firstFrame(rest);
      if (!frame) throw damagedPacking(new Error("a zstd frame does not start where the one before it ends"));
      if (frame.isCut) break;
      rest = rest.subarray(frame.bytes.length);
      yield frame;
    }
    if (rest.length > MOST_FRAME_BYTES) throw pastLimit();
    // Waiting for twice the bytes keeps a large frame from being copied for every chunk.
    [held, size, wanted] = [[rest], rest.length, Math.min(2 * rest.length, MOST_FRAME_BYTES)];
  }
  for await (const chunk of chunks) {
    held.push(chunk);
    if ((size += chunk.length) > wanted) yield* drain();
  }
  yield* drain();
  if (size > 0) throw damagedPacking(new Error("the last zstd frame is not whole"));
}

async function unpack(frames: readonly Frame[], dictionary?: Buffer): Promise<Buffer> {
  const most = frames.reduce((sum, { mostBytes }) => sum + mostBytes, 0);
  const packed = frames.map(({ bytes }) => bytes);
  const bytes = await unzstdWhole(packed, Math.min(most, MOST_FRAME_BYTES), dictionary).catch((error: unknown) => {
    throw damagedPacking(error);
  });
  if (bytes) return bytes;
  throw most > MOST_FRAME_BYTES ? pastLimit() : damagedPacking(new Error("a zstd frame holds more than it can"));
}

/** The dictionary may be compressed itself. */
async function dictionaryIn({ bytes }: Frame): Promise<Buffer> {
  const stored = bytes.subarray(SKIPPABLE_HEADER_BYTES);
  const frame = isZstd(stored) ? firstFrame(stored) : undefined;
  return frame ? unpack([frame]) : stored;
}

/** Files that were joined end to end have several dictionaries, each for the frames that follow it. */
export async function* unzstdWithDictionary(chunks: Chunks): Chunks {
  let dictionary: Buffer | undefined;
  let [batch, batchBytes] = [[] as Frame[], 0];
  for await (const frame of framesOf(chunks)) {
    const isDictionary = isDictionaryFrame(frame.bytes);
    const bytes = frame.bytes.length + frame.mostBytes;
    if (batch.length > 0 && (isDictionary || batchBytes + bytes > BATCH_BYTES)) {
      yield await unpack(batch, dictionary);
      [batch, batchBytes] = [[], 0];
    }
    if (isDictionary) dictionary = await dictionaryIn(frame);
    else {
      batch.push(frame);
      batchBytes += bytes;
    }
  }
  yield await unpack(batch, dictionary);
}
