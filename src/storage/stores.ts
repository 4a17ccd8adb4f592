import { UsageError } from "../errors.js";
import { localStore } from "./local-store.js";
import type { Store } from "./store.js";

export function storeOf(location: string): Store {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1];
  if (scheme === undefined) return localStore;
  throw new UsageError(`There is no store for ${scheme}:// locations. Give a local folder.`);
}
