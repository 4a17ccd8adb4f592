// Parquet's mix of runs and bit-packing, in which a page holds its levels and its indexes into a dictionary.

export const bitsFor = (most: number): number => 32 - Math.clz32(most);

export function decodeHybrid(bytes: Buffer, bits: number, count: number): Uint32Array {
  const values = new Uint32Array(count);
  for (let [at, done] = [0, 0]; done < count;) {
    let header = 0;
    for (let [shift, byte] = [1, 0x80]; byte & 0x80; shift *= 128)
      header += ((byte = bytes.readUInt8(at++)) & 0x7f) * shift;
    const length = Math.floor(header / 2);
    if (header % 2 === 0) {
      const width = Math.ceil(bits / 8);
      values.fill(bytes.readUIntLE(at, width), done, (done += length));
      at += width;
      continue;
    }
    for (let bit = 0; bit < length * 8 * bits; bit++) {
      const place = done + Math.floor(bit / bits);
      if (((bytes[at + (bit >> 3)] ?? 0) >> (bit & 7)) & 1) values[place] = (values[place] ?? 0) | (1 << (bit % bits));
    }
    [at, done] = [at + length * bits, done + length * 8];
  }
  return values;
}

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) | 0x80, ...varint(Math.floor(value / 128))];
}

/** As one run, or else all packed: the page's codec finds what repeats. */
export function encodeHybrid(values: Uint32Array, bits: number): Buffer {
  const [first = 0] = values;
  if (values.every((value) => value === first)) {
    const value = Buffer.alloc(Math.ceil(bits / 8));
    value.writeUIntLE(first, 0, value.length);
    return Buffer.concat([Buffer.from(varint(2 * values.length)), value]);
  }
  const groups = Math.ceil(values.length / 8);
  const packed = Buffer.alloc(groups * bits);
  for (let bit = 0; bit < values.length * bits; bit++) {
    if (((values[Math.floor(bit / bits)] ?? 0) >> (bit % bits)) & 1)
      packed[bit >> 3] = (packed[bit >> 3] ?? 0) | (1 << (bit & 7));
  }
  return Buffer.concat([Buffer.from(varint(2 * groups + 1)), packed]);
}
