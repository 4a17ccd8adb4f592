import type { Call } from "./protocol.js";

/** A task of an exchange names thousands of files, and there may be thousands of them. */
const MOST_BYTES_AWAY = 256e6;
const MOST_BYTES_IN_LINE = 16e6;

/** Sends the tasks that are ready together in one message, and holds back those that would flood the bridge. */
export class Outbox {
  readonly #send: (json: string) => void;
  readonly #held = new Set<Call>();
  /** The sizes of the calls that are sent and not answered. */
  readonly #away = new Map<number, number>();
  #bytesAway = 0;
  #flush: NodeJS.Immediate | undefined;

  constructor(send: (json: string) => void) {
    this.#send = send;
  }

  add(call: Call): void {
    this.#held.add(call);
    this.#flush ??= setImmediate(() => this.#sendSome());
  }

  settle(id: number): void {
    this.#bytesAway -= this.#away.get(id) ?? 0;
    this.#away.delete(id);
    this.#flush ??= setImmediate(() => this.#sendSome());
  }

  #sendSome(): void {
    const most = Math.min(MOST_BYTES_AWAY, this.#bytesAway + MOST_BYTES_IN_LINE);
    const texts: string[] = [];
    for (const call of this.#held) {
      if (this.#bytesAway >= most) break;
      const text = JSON.stringify(call);
      texts.push(text);
      this.#held.delete(call);
      this.#away.set(call.id, text.length);
      this.#bytesAway += text.length;
    }
    if (texts.length > 0) this.#send(`{"calls":[${texts.join()}]}`);
    this.#flush = texts.length > 0 ? setImmediate(() => this.#sendSome()) : undefined;
  }
}
