import { loaded, type TextKernel } from "./kernel.js";

/** Parts of a text. They last until the next call of any kernel. */
export interface Pieces {
  readonly length: number;
  readonly at: (index: number) => Uint8Array;
}

/** `stride` is 2 for a list of starts and ends, and 1 where each piece ends at the next one's start. */
function pieces({ heap }: TextKernel, length: number, list: number, stride: number): Pieces {
  const bounds = new Uint32Array(heap.buffer, list, length * stride + 1);
  return { length, at: (index) => heap.subarray(bounds[index * stride], bounds[index * stride + 1]) };
}

export function tokensOf(text: Uint8Array): Pieces {
  const kernel = loaded(text);
  return pieces(kernel, kernel.run.splitTokens(), kernel.run.tokenStarts.value, 1);
}

export function sentencesOf(text: Uint8Array): Pieces {
  const kernel = loaded(text);
  return pieces(kernel, kernel.run.splitSentences(), kernel.run.sentenceBounds.value, 2);
}

/** The sentences of an English text, without the whitespace around them: the twin of SQL's `split_sentences`. */
export function splitSentences(text: string): string[] {
  const { length, at } = sentencesOf(Buffer.from(text));
  return Array.from({ length }, (_, index) => {
    const bytes = at(index);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  });
}
