import { UsageError } from "../../errors.js";
import { suggest } from "../../suggest.js";
import type { StoreSettings } from "../store.js";

const KEYS = ["token", "endpoint", "anonymous"];
const PUBLIC_HUB = "https://huggingface.co";

export interface HubSettings {
  /** Without a slash at its end. */
  readonly endpoint: string;
  readonly token: string | undefined;
}

function textOf(key: string, value: unknown): string | undefined {
  if (value !== undefined && typeof value !== "string")
    throw new UsageError(`The Hugging Face setting ${key} must be a string in quotes.`);
  return value?.trim() || undefined;
}

export function hubSettingsOf(settings: StoreSettings): HubSettings {
  const unknown = Object.keys(settings).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) {
    throw new UsageError(
      `The Hugging Face store has no setting "${unknown}".${suggest(unknown, KEYS)} It takes: ${KEYS.join(", ")}.`,
    );
  }
  const token = settings.anonymous ? undefined : textOf("token", settings.token ?? process.env.HF_TOKEN);
  if (token !== undefined && /[^!-~]/.test(token))
    throw new UsageError("The Hugging Face token has a space or a character that no token has. Copy it again.");
  const endpoint = textOf("endpoint", settings.endpoint ?? process.env.HF_ENDPOINT) ?? PUBLIC_HUB;
  if (!/^https?:\/\/[^/@?#]+(\/[^?#]*)?$/i.test(endpoint) || !URL.canParse(endpoint)) {
    throw new UsageError(
      `HF_ENDPOINT, or the setting endpoint, must be an address such as ${PUBLIC_HUB}, with no password in it.`,
    );
  }
  return { endpoint: endpoint.replace(/\/+$/, ""), token };
}
