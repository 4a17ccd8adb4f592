import { messageOf, UsageError } from "../errors.js";
import { listNames, suggest } from "../suggest.js";
import type { Option } from "./option.js";

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- `check` takes the value, so `unknown` fits no option
export type OptionSchema = Readonly<Record<string, Option<any, boolean, any>>>;

type Types<Schema extends OptionSchema, Key extends keyof Schema> = NonNullable<Schema[Key]["types"]>;

/** The options as a transform's author gets them: checked, and with their defaults. */
export type OptionValues<Schema extends OptionSchema> = {
  readonly [Key in keyof Schema]: Types<Schema, Key>["value"];
};

/** The options as a transform's user gives them. */
export type GivenOptions<Schema extends OptionSchema> = {
  readonly [Key in keyof Schema as Types<Schema, Key>["required"] extends true ? Key : never]: Types<
    Schema,
    Key
  >["given"];
} & { readonly [Key in keyof Schema]?: Types<Schema, Key>["given"] };

/** Digits stay with the letters before them, as in `s3Cred`, but for the n of an n-gram: `top2Grams`. */
export function snakeCase(key: string): string {
  return key.replace(/[A-Z]|(?<=[a-z])\d+(?=Gram)/g, (start) => `_${start.toLowerCase()}`).replaceAll("-", "_");
}

export function flagOf(key: string): string {
  return `--${snakeCase(key).replaceAll("_", "-")}`;
}

/** Checks given options and fills in defaults. `spell` names an option in messages the way its user wrote it. */
export function readOptions<Schema extends OptionSchema>(
  owner: string,
  schema: Schema,
  given: Readonly<Record<string, unknown>>,
  spell: (key: string) => string,
): OptionValues<Schema> {
  const keys = Object.keys(schema);
  const prefix = owner ? `${owner}: ` : "";
  for (const key of Object.keys(given)) {
    if (keys.includes(key)) continue;
    const known = keys.length > 0 ? `Its options: ${listNames(keys)}.` : "It takes none.";
    throw new UsageError(`${owner} has no option "${key}".${suggest(key, keys)} ${known}`);
  }
  const entries = Object.entries(schema).map(([key, { settings }]): [string, unknown] => {
    const value = given[key];
    if (value === undefined || value === null) {
      if (settings.required) throw new UsageError(`${prefix}${spell(key)} is required. ${settings.help ?? ""}`.trim());
      return [key, settings.fallback];
    }
    try {
      return [key, settings.read(value)];
    } catch (error) {
      const rule = messageOf(error).replace(/(?<![.?])$/, ".");
      // A dictionary may hold credentials.
      const isShown =
        !settings.secret && settings.type !== "dict" && (typeof value === "string" || typeof value === "number");
      throw new UsageError(`${prefix}${spell(key)} ${rule}${isShown ? ` It was given: ${value}` : ""}`);
    }
  });
  return Object.freeze(Object.fromEntries(entries)) as OptionValues<Schema>;
}
