// A row's address is its partition's index above its number in that partition, so addresses rise in the dataset's order.
const ROW_BITS = 36n;

export function firstAddress(partition: number): bigint {
  return BigInt(partition) << ROW_BITS;
}

export const PARTITION_OF_ADDRESS = `(address >> ${ROW_BITS})`;

export const ROW_OF_ADDRESS = `(address & ${firstAddress(1) - 1n})`;
