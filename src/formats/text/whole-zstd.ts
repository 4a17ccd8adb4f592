// Unpacks zstd frames that are at hand as a whole. Unlike the streaming decoder, this one takes a dictionary, and loses
// no memory over a bad frame.
import { messageOf } from "../../errors.js";
import { loadZstdLibrary } from "../zstd-library.js";
import { EMPTY_FRAME } from "./zstd-frame.js";

/** How the library's message ends for zstd's error dstSize_tooSmall. */
const TOO_SMALL = /code -70$/;

/** Gives nothing if the frames hold more than `mostBytes`, and throws if one is bad. */
export async function unzstdWhole(
  frames: readonly Buffer[],
  mostBytes: number,
  dictionary: Buffer = Buffer.alloc(0),
): Promise<Buffer | undefined> {
  const zstd = await loadZstdLibrary();
  const context = zstd.createDCtx();
  try {
    // The library makes room for what the first frame declares. The empty frame declares no size, so ours is used.
    const packed = Buffer.concat([EMPTY_FRAME, ...frames]);
    const { buffer } = zstd.decompressUsingDict(context, packed, dictionary, { defaultHeapSize: mostBytes });
    return Buffer.from(buffer);
  } catch (error) {
    if (TOO_SMALL.test(messageOf(error))) return undefined;
    throw new Error("a zstd frame is bad, or needs another dictionary", { cause: error });
  } finally {
    zstd.freeDCtx(context);
  }
}
