const MOST = 16;

/** Remembers the last few results by key. Thousands of small files mostly share a schema, and all that follows from it. */
export class Recent<Value> {
  readonly #values = new Map<string, Value>();

  get(key: string, make: () => Value): Value {
    const value = this.#values.has(key) ? (this.#values.get(key) as Value) : make();
    this.#values.set(key, value);
    const [oldest = ""] = this.#values.keys();
    if (this.#values.size > MOST) this.#values.delete(oldest);
    return value;
  }
}
