// The few options whose default is another in a job that is launched as DPK's are, so that it gives DPK's files.
import type { AnyDefinition } from "../../authoring/definition.js";

type Given = Readonly<Record<string, unknown>>;

const DPK_DEFAULTS: Readonly<Record<string, Given>> = { resize: { flushAtSubfolders: true } };

/** Adds DPK's default for each option that the user has not given. */
export function withDpkDefaults({ name, options = {} }: AnyDefinition, given: Given): Given {
  const defaults = Object.entries(DPK_DEFAULTS[name] ?? {});
  const missing = defaults.filter(([key]) => Object.hasOwn(options, key) && given[key] === undefined);
  return { ...given, ...Object.fromEntries(missing) };
}
