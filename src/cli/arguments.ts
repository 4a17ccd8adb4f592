import { Command, CommanderError, Option } from "commander";
import { UsageError } from "../errors.js";
import { jsonText } from "../json-text.js";
import { flagsOf, normalize, type Flag, type FlagGroup } from "./flags.js";

export interface Syntax {
  /** As typed after `dpk-sql`. */
  readonly command: string;
  readonly usage: string;
  readonly description: string;
  readonly groups: readonly FlagGroup[];
  readonly mostPositionals: number;
  /** The place from which the positionals are folders. There may be more of those, if no flag stands between them. */
  readonly foldersFrom?: number;
}

export interface Arguments {
  readonly positionals: readonly string[];
  /** A group's flags as they were typed, by key. A switch that was given is `true`. */
  given(group: FlagGroup): Record<string, string | true>;
  /** As `given`, but a repeated flag that takes several paths has all its values. */
  options(group: FlagGroup): Record<string, unknown>;
  /** Every value of a flag that may be repeated. */
  all(group: FlagGroup, key: string): string[];
  /** How to name an option of a group in a message. */
  spell(group: FlagGroup): (key: string) => string;
}

function helpOf({ group, key, settings }: Flag): string {
  if (!settings) return group.switches?.[key] ?? "";
  const { help = "", required, fallback, secret } = settings;
  if (required) return `${help} Required.`.trim();
  const isShown = fallback !== undefined && fallback !== "" && !secret;
  return isShown ? `${help} Default: ${typeof fallback === "string" ? fallback : jsonText(fallback)}.`.trim() : help;
}

/** Parses a command's arguments. If they ask for help, it prints that and gives nothing. */
export function parseArguments(syntax: Syntax, args: readonly string[]): Arguments | undefined {
  const flags = flagsOf(syntax.groups);
  const values = new Map<Flag, (string | true)[]>();
  const command = new Command(`dpk-sql ${syntax.command}`)
    .usage(syntax.usage)
    .description(syntax.description)
    .allowExcessArguments()
    .helpOption("-h, --help", "Show this help.")
    .exitOverride()
    .configureOutput({ outputError: () => undefined });
  for (const flag of flags) {
    const option = new Option(flag.settings ? `${flag.short} <${flag.settings.type}>` : flag.short, helpOf(flag));
    option.negate = false;
    command.addOption(option.helpGroup(flag.group.heading).hideHelp(flag.group.isHidden === true));
    command.on(`option:${option.name()}`, (value?: string) =>
      values.set(flag, [...(values.get(flag) ?? []), value ?? true]),
    );
  }
  const example = flags.find(({ short, full }) => short !== full);
  if (example) {
    const dpk = `--${example.full.slice(2).replaceAll("-", "_")}`;
    command.addHelpText("after", `\nDPK's spellings work too: ${example.short} is also ${dpk}.`);
  }

  const words = args.includes("--help") ? ["--help"] : normalize(args, flags, syntax.command);
  try {
    command.parse(words, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw new UsageError(
      `${error.message.replace(/^error: /, "")}. To see the flags: dpk-sql ${syntax.command} --help`,
    );
  }
  const folders = command.args.slice(syntax.foldersFrom).join("\0");
  const areFolders = syntax.foldersFrom !== undefined && `\0${words.join("\0")}\0`.includes(`\0${folders}\0`);
  if (command.args.length > syntax.mostPositionals && !areFolders) {
    // They are not shown: one may be the rest of a secret.
    throw new UsageError(
      `Too many arguments. Put a value that holds spaces in quotes. Usage: dpk-sql ${syntax.command} ${syntax.usage}`,
    );
  }
  return {
    positionals: command.args,
    given: (group) =>
      Object.fromEntries(
        [...values].flatMap(([flag, value]) => (flag.group === group ? [[flag.key, value.at(-1) ?? true]] : [])),
      ),
    options: (group) =>
      Object.fromEntries(
        [...values].flatMap(([flag, value]) => {
          const isRepeated = flag.settings?.type === "paths" && value.length > 1;
          return flag.group === group ? [[flag.key, isRepeated ? value : value.at(-1)]] : [];
        }),
      ),
    all: (group, key) =>
      [...values].flatMap(([flag, value]) => (flag.group === group && flag.key === key ? value.map(String) : [])),
    spell: (group) => (key) => flags.find((flag) => flag.group === group && flag.key === key)?.short ?? key,
  };
}
