// DPK's dictionaries that say where a job's folders are.
import { UsageError } from "../../errors.js";
import { schemeOf, type StoreSettings } from "../../storage/store.js";
import { suggest } from "../../suggest.js";

type Config = Readonly<Record<string, unknown>>;

const FOLDER_KEYS = ["input_folder", "output_folder"];
const DPK_CLASSES: Readonly<Record<string, string>> = { dataaccesslocal: "", dataaccesss3: "s3", dataaccesshf: "hf" };

export interface DataAccess {
  readonly folders?: { readonly input: string; readonly output: string };
  /** For the store of both folders. */
  readonly store?: StoreSettings;
  readonly s3?: StoreSettings;
}

/** The scheme of the store that a dictionary is for, or nothing for local folders. */
function schemeFor(flag: string, { da_class: named }: Config): string {
  if (named === undefined || named === null) {
    if (flag === "data_data_config")
      throw new UsageError(`${flag} needs the key da_class, with the scheme of a plug-in's store.`);
    return flag === "data_s3_config" ? "s3" : "";
  }
  const last =
    typeof named === "string" ? /(\w[\w+-]+)$/.exec(named)?.[1]?.toLowerCase().replaceAll("_", "") : undefined;
  if (last === undefined) throw new UsageError(`da_class in ${flag} must be the scheme of a store.`);
  return Object.hasOwn(DPK_CLASSES, last) ? (DPK_CLASSES[last] ?? "") : last;
}

/** DPK drops the host of an HTTP address, and decodes percent escapes. */
function s3Location(folder: string): string {
  const path = folder.replace(/^(s3a?:\/\/|https?:\/\/[^/]*\/|\/+)/i, "");
  return `s3://${path.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString())}`;
}

function folderIn(flag: string, config: Config, key: string, scheme: string): string {
  const folder = config[key] ?? "";
  if (typeof folder !== "string") throw new UsageError(`${key} in ${flag} must be a string in quotes.`);
  if (scheme === "") return folder || ".";
  if (folder === "")
    throw new UsageError(
      `${flag} needs ${key}.${suggest(
        key,
        Object.keys(config).filter((other) => !FOLDER_KEYS.includes(other)),
        (near) => `it where you wrote "${near}"`,
      )}`,
    );
  if (scheme === "s3") return s3Location(folder);
  return schemeOf(folder) === undefined ? `${scheme}://${folder}` : folder;
}

/** `configs` are by flag, and at most one may be given. */
export function dataAccessOf(configs: Readonly<Record<string, Config | undefined>>): DataAccess {
  const [first, second] = Object.entries(configs).filter(([, config]) => config !== undefined);
  if (first && second)
    throw new UsageError(
      `Give ${first[0]} or ${second[0]}, not both. To mix stores, give IN and OUT as paths or URLs.`,
    );
  const [flag, config] = first ?? [];
  if (flag === undefined || !config) return {};
  const scheme = schemeFor(flag, config);
  const others = Object.fromEntries(
    Object.entries(config).filter(([key]) => ![...FOLDER_KEYS, "da_class"].includes(key)),
  );
  const [unknown] = Object.keys(others);
  if (scheme === "" && unknown !== undefined) {
    throw new UsageError(
      `${flag} has no key "${unknown}".${suggest(unknown, FOLDER_KEYS)} It takes ${FOLDER_KEYS.join(" and ")}.`,
    );
  }
  const folders = {
    input: folderIn(flag, config, "input_folder", scheme),
    output: folderIn(flag, config, "output_folder", scheme),
  };
  if (scheme === "") return { folders };
  // As in DPK, a user's store gets the whole dictionary.
  return scheme === "s3" ? { folders, s3: others } : { folders, store: scheme === "hf" ? others : config };
}
