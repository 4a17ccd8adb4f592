import type { StoreSettings } from "./store.js";

const SECRET_SETTING = /key|secret|token|pass|credential|auth/i;
const SECRET_VARIABLE =
  /^(data_+)?S3_(ACCESS_KEY|KEY|SECRET_KEY|SECRET)$|^AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|CONTAINER_AUTHORIZATION_TOKEN)$|^HF_(READ_ACCESS_)?TOKEN$/;

/** The variables that a cluster's workers get from the driver. Those of one pattern belong together. */
export const STORE_VARIABLES = [
  /^(data_+)?S3_(ACCESS_KEY|KEY|SECRET_KEY|SECRET)$|^AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN)$/,
  /^(data_+)?S3_(ENDPOINT|URL)$|^AWS_ENDPOINT_URL(_S3)?$/,
  /^(data_+)?S3_REGION$|^AWS_(DEFAULT_)?REGION$/,
  /^HF_(TOKEN|READ_ACCESS_TOKEN|ENDPOINT)$/,
];

export function secretsIn(value: unknown, isSecret: boolean): string[] {
  if (typeof value === "object")
    return Object.entries(value ?? {}).flatMap(([key, inner]) =>
      secretsIn(inner, isSecret || SECRET_SETTING.test(key)),
    );
  if (typeof value !== "string" || value === "") return [];
  if (isSecret) return [value];
  // A short query, such as download=true, is no signature, and hiding it could garble other text.
  const query = /^https?:\/\/[^?]*\?([^#]{16,})/is.exec(value)?.slice(1) ?? [];
  return [...(/:\/\/([^/@]+)@/.exec(value)?.slice(1) ?? []), ...query];
}

/** What must be kept out of messages: settings whose names say so, URLs' passwords and queries, and the stores' variables. */
export function storeSecrets(settings: readonly (StoreSettings | undefined)[]): string[] {
  const variables = Object.entries(process.env).flatMap(([name, value]) =>
    value && SECRET_VARIABLE.test(name) ? value : [],
  );
  const secrets = [...settings.flatMap((own) => secretsIn(own, false)), ...variables];
  // A store drops the line break that a value from a file ends in.
  return [...new Set(secrets.flatMap((secret) => [secret, secret.trim()]))].filter((secret) => secret.trim() !== "");
}
