// A row's address is its partition's index above its number in that partition, so addresses rise in the dataset's order.
const ROW_BITS = 36n;

export function firstAddress(partition: number): bigint {
  return BigInt(partition) << ROW_BITS;
}

/** SQL for the upper and the lower part of an address. */
export const indexOf = (address: string): string => `(${address} >> ${ROW_BITS})`;
export const rowOf = (address: string): string => `(${address} & ${firstAddress(1) - 1n})`;

export const PARTITION_OF_ADDRESS = indexOf("address");
export const ROW_OF_ADDRESS = rowOf("address");
