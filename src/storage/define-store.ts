import { UsageError } from "../errors.js";
import type { StoreDefinition } from "./store.js";

// A registered symbol: a plug-in may bring its own copy of the package.
const MARK = Symbol.for("dpk-sql.store");

/**
 * Defines a store for a URL scheme. Export it from a plug-in, or give it to a job in `stores`.
 *
 * @example
 * export const vault = defineStore({ scheme: "vault", open: (settings) => new VaultStore(settings) });
 */
export function defineStore(definition: StoreDefinition): StoreDefinition {
  const { scheme, open } = definition as Partial<StoreDefinition>;
  if (!/^[a-z][a-z\d+.-]+$/.test(scheme ?? "") || typeof open !== "function") {
    throw new UsageError(
      'A store needs a scheme of two or more lower-case letters or digits, such as "vault", and `open`.',
    );
  }
  return Object.freeze({ ...definition, [MARK]: true });
}

export function isStoreDefinition(value: unknown): value is StoreDefinition {
  return typeof value === "object" && value !== null && MARK in value;
}
