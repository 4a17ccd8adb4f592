// What the options for reading and for writing files have in common.
import { DEFAULT_READING, type ReadSettings } from "../../formats/read-settings.js";
import type { ParquetSettings } from "../../plan/plan.js";
import type { OutputSettings } from "../../plan/tasks.js";
import { bytesIn } from "../machine/capacity.js";

/** A number of bytes, or a size with its unit. It is 0 if the text is neither. */
export const sizeOf = (given: string): number => (/^\d+$/.test(given) ? Number(given) : (bytesIn(given) ?? 0));

/** Those of the given options that a schema has. */
export function picked(schema: object, given: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(given).filter(([key, value]) => key in schema && value !== undefined));
}

/** The settings that shape a job's results. A limit only decides what fails, and a failure is never remembered. */
export function shapingSettings(
  reading: ReadSettings,
  output: Partial<OutputSettings> & ParquetSettings,
): Record<string, string> {
  const shapes = ([key, value]: [string, unknown]): boolean =>
    value !== Reflect.get(DEFAULT_READING, key) && (reading.badLines === "reject" || !key.startsWith("max"));
  return Object.fromEntries(
    Object.entries({ ...reading, ...output })
      .filter(shapes)
      .map(([key, value]) => [key, JSON.stringify(value)]),
  );
}
