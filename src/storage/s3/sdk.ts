import { createRequire } from "node:module";
import type * as Sdk from "@aws-sdk/client-s3";

const require = createRequire(import.meta.url);

/** It is CommonJS, which `import` would first scan for the names of its exports. */
export const sdk = require("@aws-sdk/client-s3") as typeof Sdk;

const NO_WARNING = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";
/** Without `warn` the SDK writes to the console; with `info` it would copy each request for the log. */
const SILENT = { warn: () => undefined, debug: () => undefined } as unknown as Sdk.S3ClientConfig["logger"];

/** A client that prints nothing. Its warning about releases to come does not concern a pinned one. */
export function quietClient(config: Sdk.S3ClientConfig): Sdk.S3Client {
  const before = process.env[NO_WARNING];
  process.env[NO_WARNING] = "true";
  try {
    return new sdk.S3Client({ ...config, logger: SILENT });
  } finally {
    if (before === undefined) Reflect.deleteProperty(process.env, NO_WARNING);
    else process.env[NO_WARNING] = before;
  }
}

type Sections = Readonly<Record<string, Readonly<Record<string, string | undefined>>>>;

/** The sections of AWS's config and credentials files, by the SDK's own parser. */
export function readProfiles(): Promise<Sections> {
  const { parseKnownFiles } = createRequire(require.resolve("@aws-sdk/client-s3"))("@smithy/core/config") as {
    parseKnownFiles: (options: { ignoreCache: boolean }) => Promise<Sections>;
  };
  return parseKnownFiles({ ignoreCache: true });
}
