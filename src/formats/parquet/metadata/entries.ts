import { FileMetaData, KeyValue } from "../footer/specification.js";
import { binary, struct, structs, type Struct, type Value } from "../footer/thrift.js";

/** One pair of key-value metadata. Both are bytes, since writers do not hold to UTF-8. */
export interface Entry {
  readonly key: Buffer;
  readonly value: Buffer | undefined;
}

export function entry(key: string, value: string): Entry {
  return { key: Buffer.from(key), value: Buffer.from(value) };
}

export function valueOf(entries: readonly Entry[], key: string): string | undefined {
  return entries.find((candidate) => candidate.key.toString() === key)?.value?.toString();
}

export function entriesOf(footer: Struct): Entry[] {
  return footer
    .structs(FileMetaData.keyValues)
    .map((pair) => ({ key: pair.bytes(KeyValue.key) ?? Buffer.alloc(0), value: pair.bytes(KeyValue.value) }));
}

export function encodeEntries(entries: readonly Entry[]): Value | undefined {
  if (entries.length === 0) return undefined;
  return structs(
    entries.map(({ key, value }) => struct({ [KeyValue.key]: binary(key), [KeyValue.value]: value && binary(value) })),
  );
}
