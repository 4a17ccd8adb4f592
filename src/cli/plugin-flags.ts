import { option } from "../authoring/option.js";
import type { Plugins } from "../dataset/catalog.js";
import type { FlagGroup } from "./flags.js";

export const PLUGIN_FLAGS: FlagGroup = {
  heading: "Plug-ins:",
  options: {
    plugin: option
      .path()
      .optional()
      .describe("A .ts, .js or .sql file, or a package, with transforms. May be repeated."),
    registry: option.path().optional().describe("A JSON file that maps transforms' names to packages."),
  },
  switches: { install: "Install a package that the registry names, into a cache, if it is missing." },
};

/** Picks these flags out ahead of the others, which cannot be known until the plug-ins are loaded. */
export function pluginsIn(args: readonly string[]): Plugins {
  const flags = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const valuesOf = (flag: string): string[] =>
    flags.flatMap((arg, at) => {
      if (arg.startsWith(`${flag}=`)) return arg.slice(flag.length + 1);
      return flags[at - 1] === flag && !arg.startsWith("--") ? arg : [];
    });
  return {
    plugins: valuesOf("--plugin"),
    registry: valuesOf("--registry").at(-1),
    install: flags.includes("--install"),
  };
}
