import { flagOf, type OptionSchema } from "../authoring/option-schema.js";
import type { Option } from "../authoring/option.js";
import { LATER_GENERAL_FLAGS, yieldsShortFlag } from "../dataset/later-flags.js";
import { UsageError } from "../errors.js";
import { suggest } from "../suggest.js";

/** Flags that belong together: a transform's, or some general ones. */
export interface FlagGroup {
  readonly heading: string;
  /** A transform's name, which may go before each of its flags. */
  readonly prefix?: string;
  readonly options?: OptionSchema;
  /** Flags without a value, each with its help. */
  readonly switches?: Readonly<Record<string, string>>;
  readonly isHidden?: boolean;
}

export interface Flag {
  readonly group: FlagGroup;
  readonly key: string;
  /** The spelling that is never ambiguous. */
  readonly full: string;
  /** The shortest spelling that this command accepts. */
  readonly short: string;
  readonly settings?: Option<unknown>["settings"];
}

export function flagsOf(groups: readonly FlagGroup[]): Flag[] {
  const all = groups.flatMap((group) =>
    [...Object.keys(group.options ?? {}), ...Object.keys(group.switches ?? {})].map((key) => ({
      group,
      key,
      full: flagOf(group.prefix ? `${group.prefix}_${key}` : key),
      short: flagOf(key),
      settings: group.options?.[key]?.settings,
    })),
  );
  // A step's own flag keeps its spelling when a later release adds a general flag of that name.
  const isTaken = (flag: Flag): boolean =>
    LATER_GENERAL_FLAGS.includes(flag.full) &&
    !flag.group.prefix &&
    all.some((other) => other !== flag && other.short === flag.short);
  const flags = all.filter((flag) => !isTaken(flag));
  return flags.map((flag) => {
    const rivals = flags.filter((other) => other !== flag && !yieldsShortFlag(other.full, flag.full));
    const isShared = rivals.some((other) => [other.short, other.full].includes(flag.short));
    return isShared ? { ...flag, short: flag.full } : flag;
  });
}

function findFlag(typed: string, flags: readonly Flag[], command: string): Flag {
  const name = typed.replaceAll("_", "-");
  const flag = flags.find(({ full }) => full === name) ?? flags.find(({ short }) => short === name);
  if (flag) return flag;
  const sharing = flags.filter(({ key }) => flagOf(key) === name);
  if (sharing.length > 0) {
    throw new UsageError(`${typed} belongs to several steps. Write ${sharing.map(({ full }) => full).join(" or ")}.`);
  }
  const inStyle = (spelling: string): string =>
    typed.includes("_") ? `--${spelling.slice(2).replaceAll("-", "_")}` : spelling;
  const nearest = suggest(
    name,
    flags.flatMap(({ short, full }) => [short, full]),
    inStyle,
  );
  throw new UsageError(`There is no flag ${typed}.${nearest} To see them all: dpk-sql ${command} --help`);
}

/** Gives every flag the one spelling that the parser knows. In a flag `-` and `_` are the same, and a prefix is optional. */
export function normalize(args: readonly string[], flags: readonly Flag[], command: string): string[] {
  const result: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? "";
    if (arg === "--") return [...result, ...args.slice(at)];
    if (arg === "--help" || !/^(--[^\s]|-[a-z][\w-])/i.test(arg)) {
      result.push(arg);
      continue;
    }
    const [typed = "", ...value] = arg.split("=");
    const { short, settings, key, group } = findFlag(typed, flags, command);
    // --single-file is mostly written without a value, and may then stand before IN or OUT.
    const isBare = key === "singleFile" && !group.prefix && !/^(true|false)$/i.test(args[at + 1] ?? "");
    const next = isBare ? undefined : args[at + 1];
    if (value.length > 0 && !settings) throw new UsageError(`${typed} takes no value.`);
    if (value.length > 0) result.push(`${short}=${value.join("=")}`);
    else if (!settings) result.push(short);
    else if (next !== undefined && !/^--[a-z]/i.test(next)) result.push(`${short}=${args[++at] ?? ""}`);
    else if (settings.type === "boolean") result.push(`${short}=true`);
    else throw new UsageError(`${typed} needs a value (${settings.type}).`);
  }
  return result;
}
