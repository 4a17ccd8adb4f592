/** The length of the UTF-8 character that starts with this byte. */
export function widthOf(lead: number): number {
  return lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/**
 * Sorts characters into kinds, numbered from 1, and asks about each only once. The answers come from the reference
 * tokenizer, whose Unicode tables are of other years than Node's.
 */
export class CharacterKinds {
  readonly #kinds = new Uint8Array(0x110000);
  readonly #ask: (character: string) => number;

  constructor(ask: (character: string) => number) {
    this.#ask = ask;
  }

  of(point: number): number {
    return this.#kinds[point] || (this.#kinds[point] = this.#ask(String.fromCodePoint(point)));
  }

  /** Of the character that starts at a byte of valid UTF-8. */
  at(text: Buffer, at: number): number {
    const lead = text[at] ?? 0;
    if (lead < 0x80) return this.of(lead);
    const width = widthOf(lead);
    let point = lead & (0x7f >> width);
    for (let next = 1; next < width; next++) point = (point << 6) | ((text[at + next] ?? 0) & 0x3f);
    return this.of(point);
  }
}
