// The TypeScript twins of the SQL functions, with the same results.
import { hash } from "node:crypto";
import { normalizeBytes } from "../kernels/normalize.js";

export { normalizeText } from "../kernels/normalize.js";

/** The hash of a text's UTF-8, or of bytes, in lower-case hex. With SHA-256 it is doc_id's hash. */
export function hexDigest(value: string | Uint8Array, algorithm: "sha256" | "sha512" | "md5" = "sha256"): string {
  return hash(algorithm, value);
}

/** The key by which ededup compares texts: the 32 bytes of the SHA-256 of the normalised text. */
export function normalizedHash(value: string | Uint8Array): Uint8Array {
  return hash("sha256", normalizeBytes(typeof value === "string" ? Buffer.from(value) : value), "buffer");
}
