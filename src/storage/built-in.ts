import type { StoreDefinition } from "./store.js";

/** Their clients are slow to load, so each is imported only by a job that uses it. */
export const BUILT_IN_STORES: readonly StoreDefinition[] = [
  { scheme: "s3", open: async (settings, context) => (await import("./s3/index.js")).openS3(settings, context) },
  {
    scheme: "hf",
    open: async (settings, context) => (await import("./hugging-face/index.js")).openHub(settings, context),
  },
  ...["https", "http"].map((scheme): StoreDefinition => ({
    scheme,
    open: async (settings, context) => (await import("./http/index.js")).openHttp(settings, context),
  })),
];
