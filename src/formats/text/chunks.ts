import { InputError, messageOf } from "../../errors.js";

export type Chunks = AsyncIterable<Buffer>;

export function damagedPacking(error: unknown): InputError {
  return new InputError(`the compressed data is damaged or cut short (${messageOf(error)}). Copy it again.`);
}
