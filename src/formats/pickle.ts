// DPK's snapshot of ededup: a Python pickle of a set of SHA-256 digests in hex. A pickle is a program, so this runs
// none of it: it picks out the strings, and refuses every instruction that a set of strings does not need.
import { InputError } from "../errors.js";
import type { ByteSource } from "../storage/byte-source.js";

const BLOCK_BYTES = 4 << 20;
const DIGEST_LENGTH = 64;
const STOP = 0x2e;
/** By opcode: the bytes of the length that goes before a string. */
const STRINGS = new Map([
  [0x8c, 1],
  [0x58, 4],
]);
/** PROTO, FRAME, MARK, the makers and fillers of a set or a list, and the memo's; each with the bytes of its argument. */
const SKIPPED = new Map([
  [0x80, 1],
  [0x95, 8],
  [0x71, 1],
  [0x72, 4],
  ...[0x28, 0x8f, 0x90, 0x91, 0x5d, 0x61, 0x65, 0x94].map((opcode) => [opcode, 0] as const),
]);

function refuse(offset: number): never {
  throw new InputError(`it is neither an index nor DPK's pickled set of hashes: see byte ${offset}.`);
}

/** The digests, some at a time. */
export async function* readPickledDigests(source: ByteSource): AsyncGenerator<string[]> {
  for (let offset = 0, isDone = false; !isDone;) {
    const block = await source.read(offset, Math.min(BLOCK_BYTES, source.size - offset));
    const digests: string[] = [];
    let at = 0;
    while (at < block.length) {
      const opcode = block[at] ?? 0;
      if (offset + at === 0 && opcode !== 0x80) refuse(0);
      if ((isDone = opcode === STOP)) break;
      const lengthBytes = STRINGS.get(opcode);
      const end = at + 1 + (lengthBytes ? lengthBytes + DIGEST_LENGTH : (SKIPPED.get(opcode) ?? refuse(offset + at)));
      if (lengthBytes && at + lengthBytes < block.length && block.readUIntLE(at + 1, lengthBytes) !== DIGEST_LENGTH)
        refuse(offset + at);
      if (end > block.length) break;
      const digest = lengthBytes ? block.toString("latin1", end - DIGEST_LENGTH, end) : undefined;
      if (digest !== undefined) digests.push(/^[\da-f]+$/.test(digest) ? digest : refuse(offset + at));
      at = end;
    }
    if (isDone && offset + at + 1 < source.size) refuse(offset + at + 1);
    if (at === 0 && !isDone) throw new InputError("it is cut short. Copy it again.");
    if (digests.length > 0) yield digests;
    offset += at;
  }
}
