import { existsSync } from "node:fs";

/** What goes before `owner/name@revision` in a plan. */
export const HUB_MODELS = "hf://models/";

const HUB_NAME = /^\w[\w.-]*(\/\w[\w.-]*)?(@\w[\w.-]*(\/\w[\w.-]*)*)?$/;

export interface Progress {
  readonly signal?: AbortSignal | undefined;
  readonly notice?: (message: string) => void;
}

/** The location of what a user calls a model. As in Hugging Face's libraries, a folder hides a name on the hub. */
export function modelLocation(given: string): string {
  const name = given.trim().replace(/^(https:\/\/huggingface\.co\/|hf:\/\/(models\/)?(?!datasets\/))/, "");
  const bare = name.replace(/\/$/, "");
  return HUB_NAME.test(bare) && (name !== given.trim() || !existsSync(given)) ? HUB_MODELS + bare : given;
}

export const isOnHub = (location: string): boolean => location.startsWith(HUB_MODELS);

/** For messages. */
export const modelName = (location: string): string =>
  isOnHub(location) ? location.slice(HUB_MODELS.length).replace(/@[\da-f]{40}$/, "") : location;
