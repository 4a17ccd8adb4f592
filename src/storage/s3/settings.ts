import { UsageError } from "../../errors.js";
import { suggest } from "../../suggest.js";
import type { StoreSettings } from "../store.js";

const KEYS = ["access_key", "secret_key", "session_token", "url", "endpoint", "region", "profile", "anonymous"];
/** What other tools call them, which is too far from ours for a guess by spelling. */
const FOREIGN: Readonly<Record<string, string>> = {
  access_key_id: "access_key",
  key_id: "access_key",
  key: "access_key",
  secret_access_key: "secret_key",
  token: "session_token",
  endpoint_url: "url",
  region_name: "region",
  profile_name: "profile",
};

export interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** What is missing is left to the SDK. */
export interface S3Settings {
  readonly keys?: Keys;
  readonly isAnonymous: boolean;
  readonly profile?: string;
  readonly endpoint?: URL;
  readonly region?: string;
}

/** Trimmed, since a value that was read from a file often ends in a line break. */
const firstVariable = (names: readonly string[]): string | undefined =>
  names.map((name) => process.env[name]?.trim()).find(Boolean);

const dpkVariable = (...names: string[]): string | undefined =>
  firstVariable(["data_S3_", "data__S3_", "S3_"].flatMap((prefix) => names.map((name) => prefix + name)));

export function endpointOf(text: string): URL {
  const spelt = text.includes("://") ? text : `https://${text}`;
  const url = URL.canParse(spelt) ? new URL(spelt) : undefined;
  // The text is not quoted, since it may hold a password.
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password || url.search)
    throw new UsageError("The S3 endpoint must be a URL such as https://host:9000, with no user, password or query.");
  return url;
}

function checkNames(settings: StoreSettings): void {
  const unknown = Object.keys(settings).find((key) => !KEYS.includes(key));
  if (unknown === undefined) return;
  const foreign = unknown.toLowerCase().replace(/^aws_/, "");
  const meant = Object.hasOwn(FOREIGN, foreign) ? FOREIGN[foreign] : undefined;
  throw new UsageError(`S3 has no setting "${unknown}".${suggest(meant ?? foreign, KEYS)} It has: ${KEYS.join(", ")}.`);
}

function keysOf(accessKeyId?: string, secretAccessKey?: string, sessionToken?: string): Keys | undefined {
  if (!accessKeyId && !secretAccessKey && !sessionToken) return undefined;
  if (!accessKeyId || !secretAccessKey) {
    const missing = accessKeyId ? "secret_key" : "access_key";
    throw new UsageError(
      `The S3 credentials lack ${missing}. Give it as a setting, or set S3_${missing.toUpperCase()}.`,
    );
  }
  // They go into headers.
  if (/[^!-~]/.test(accessKeyId + (sessionToken ?? "")))
    throw new UsageError(
      "The S3 access_key or session_token holds a space or a character beyond ASCII. Copy it again.",
    );
  return { accessKeyId, secretAccessKey, sessionToken };
}

/** Each setting comes from the user's dictionary, or else from DPK's variables. */
export function readSettings(settings: StoreSettings): S3Settings {
  checkNames(settings);
  const text = (key: string): string | undefined => {
    const value = settings[key] ?? "";
    if (typeof value !== "string") throw new UsageError(`The S3 setting ${key} must be a string in quotes.`);
    return value.trim() || undefined;
  };
  const isAnonymous = settings.anonymous ?? false;
  if (typeof isAnonymous !== "boolean") throw new UsageError("The S3 setting anonymous must be true or false.");
  const [access, secret, token, profile] = ["access_key", "secret_key", "session_token", "profile"].map(text);
  if ([isAnonymous, profile, access ?? secret ?? token].filter(Boolean).length > 1)
    throw new UsageError("Give S3 one kind of credentials: keys, a profile, or anonymous.");
  if (text("url") && text("endpoint") && text("url") !== text("endpoint"))
    throw new UsageError("The S3 settings url and endpoint mean the same. Give one.");

  const endpoint = text("url") ?? text("endpoint") ?? dpkVariable("ENDPOINT", "URL");
  const region = text("region") ?? dpkVariable("REGION");
  if (region !== undefined && !/^[a-z\d]+(-+[a-z\d]+)*$/i.test(region))
    throw new UsageError(`The S3 region "${region}" is no region's name, such as eu-west-1.`);
  const keys =
    isAnonymous || profile
      ? undefined
      : keysOf(access ?? dpkVariable("ACCESS_KEY", "KEY"), secret ?? dpkVariable("SECRET_KEY", "SECRET"), token);
  return { keys, isAnonymous, profile, region, endpoint: endpoint === undefined ? undefined : endpointOf(endpoint) };
}
