// Megatron-LM's indexed dataset: the ids end to end in .bin, and where each document lies in .idx. All is little-endian.
import { stemOf, type Document } from "./token-files.js";

const HEADER = { magic: "MMIDIDX\0\0", version: 1n, bytes: 34 };
/** Megatron's codes for the types of an id, and the vocabulary from which on its own tools take the wider. */
const [UINT16, INT32, WIDE_VOCABULARY] = [8, 4, 65_500];
const PIECE_TOKENS = 1 << 19;

/** Each document is one sequence. */
function indexOf(lengths: readonly number[], isWide: boolean): Uint8Array {
  const count = lengths.length;
  const index = Buffer.alloc(HEADER.bytes + 20 * count + 8);
  let at = index.writeBigUInt64LE(HEADER.version, index.write(HEADER.magic));
  at = index.writeUInt8(isWide ? INT32 : UINT16, at);
  at = index.writeBigUInt64LE(BigInt(count + 1), index.writeBigUInt64LE(BigInt(count), at));
  for (const length of lengths) at = index.writeInt32LE(length, at);
  let offset = 0;
  for (const length of lengths) {
    at = index.writeBigInt64LE(BigInt(offset), at);
    offset += length * (isWide ? 4 : 2);
  }
  for (let sequence = 0; sequence <= count; sequence++) at = index.writeBigInt64LE(BigInt(sequence), at);
  return index;
}

/** The two files. The bytes of the first must be taken before the second is asked for. */
export function* indexedDataset(
  fileName: string,
  documents: AsyncIterable<Document>,
  vocabulary: number,
  end: readonly number[],
): Iterable<{ path: string; bytes: Uint8Array | AsyncIterable<Uint8Array> }> {
  const isWide = vocabulary >= WIDE_VOCABULARY;
  const lengths: number[] = [];
  async function* packed(): AsyncIterable<Uint8Array> {
    const pieces: Uint8Array[] = [];
    let held = 0;
    for await (const { tokens } of documents) {
      const ids = new (isWide ? Int32Array : Uint16Array)(tokens.length + end.length);
      ids.set(tokens);
      ids.set(end, tokens.length);
      lengths.push(ids.length);
      pieces.push(new Uint8Array(ids.buffer));
      if ((held += ids.length) < PIECE_TOKENS) continue;
      yield Buffer.concat(pieces.splice(0));
      held = 0;
    }
    yield Buffer.concat(pieces);
  }
  yield { path: `${stemOf(fileName)}.bin`, bytes: packed() };
  yield { path: `${stemOf(fileName)}.idx`, bytes: indexOf(lengths, isWide) };
}
