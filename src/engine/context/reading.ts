import type { Reading } from "../../formats/format.js";
import { LINE } from "../../survey.js";
import type { TaskContext } from "./task-context.js";

/** For going through one of a job's inputs once more, when the user has heard all that there is to say of it. */
export function readingOf({
  reading: settings,
  signal,
  plan: { lines },
}: TaskContext): Omit<Reading, "name" | "source"> {
  const ignore = (): void => undefined;
  const keys = lines?.keys && new Set(lines.keys);
  const parses = (key: string): boolean => key !== LINE && (keys?.has(key.toLowerCase()) ?? true);
  return {
    settings,
    signal,
    parses: lines && parses,
    notice: ignore,
    reject: settings.badLines === "reject" ? ignore : undefined,
  };
}
