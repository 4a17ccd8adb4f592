// The texts of which one table is made: a file, or the members of an archive.
import { InputError } from "../../errors.js";
import { Expansion, ExpansionError } from "../expansion.js";
import type { Reading } from "../format.js";
import { decompress, readRange } from "./bytes.js";
import type { Chunks } from "./chunks.js";
import { Utf8Text } from "./utf8-text.js";

interface Part {
  /** Its name in an archive. */
  readonly member?: string;
  /** Unpacked. */
  readonly chunks: Chunks;
}

/** Each call reads them from the start. */
export type Parts = () => Iterable<Part>;

/** A part, with ways to speak of it that name its member. */
export interface TextPart {
  readonly name: string;
  readonly text: Utf8Text;
  readonly notice: Reading["notice"];
  readonly reject?: ((line: number, reason: string, bytes: Uint8Array) => void) | undefined;
}

export function wholeFile({ source, settings }: Reading): Parts {
  return () => [{ chunks: new Expansion(source.size, settings).count(decompress(readRange(source))) }];
}

export async function forEachPart(
  parts: Parts,
  { name, settings, notice, reject }: Reading,
  read: (part: TextPart) => Promise<void>,
): Promise<void> {
  for (const { member, chunks } of parts()) {
    const place = member === undefined ? "" : `in its member ${JSON.stringify(member)}, `;
    const own = (clause: string): void => notice(place + clause);
    try {
      await read({
        name: member ?? name,
        text: new Utf8Text(chunks, { encoding: settings.encoding, notice: own }),
        notice: own,
        reject: reject && ((line, reason, bytes) => reject({ member, line, reason, bytes })),
      });
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof ExpansionError) throw error;
      throw new InputError(place + error.message);
    }
  }
}
