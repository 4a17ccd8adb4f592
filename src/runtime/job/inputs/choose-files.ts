// Which of a source's files are read, by their extensions.
import { isBareCompressed } from "../../../compressed-names.js";
import { isDescription } from "../../../formats/format.js";
import { formatOf, FORMATS } from "../../../formats/registry.js";
import type { ListedFile, ListingProblem } from "../../../storage/store.js";
import type { Listing } from "../../../storage/stores.js";
import type { Source } from "./source.js";

export const TABLE_EXTENSIONS = FORMATS.flatMap((format) => format.extensions);

export interface Wishes {
  /** The user's, or else the first step's, each in lower case with its dot. */
  readonly extensions: readonly string[] | undefined;
  /** The first step takes files of any format. */
  readonly takesAny: boolean;
  /** The source is a single file, and the job's only input. */
  readonly isAlone: boolean;
  /** Whether key=value folders are columns. By default they are in an output of the dataset layout. */
  readonly hive: boolean | undefined;
}

export interface Chosen {
  readonly files: readonly ListedFile[];
  readonly unreadable: readonly ListingProblem[];
  readonly passedOver: readonly ListedFile[];
  /** How many files of a wanted extension hold no table. */
  readonly wrongType: number;
}

export const hasExtension = (name: string, extensions: readonly string[]): boolean =>
  extensions.some((extension) => name.toLowerCase().endsWith(extension));

export const isParquet = ({ name }: { readonly name: string }): boolean => hasExtension(name, [".parquet"]);

/** By default a folder gives its parquet files if it has any. A file that is named or matched is read in any format. */
export function chooseFiles({ named, pattern, isListed }: Source, listing: Listing, wishes: Wishes): Chosen {
  const { extensions, takesAny, isAlone } = wishes;
  const inputOf = (name: string): string => (named ? name : (pattern?.matchOf(name) ?? ""));
  const withParquet = new Set(
    [...listing.files, ...listing.problems].filter(isParquet).map(({ name }) => inputOf(name)),
  );
  const hasWantedExtension = (name: string): boolean => {
    if (extensions ?? takesAny) return hasExtension(name, extensions ?? [""]);
    if (withParquet.has(inputOf(name))) return isParquet({ name });
    return hasExtension(name, TABLE_EXTENSIONS) || isBareCompressed(name);
  };
  const readsDescriptions = isAlone || isListed === true || takesAny || extensions !== undefined;
  const chosen = { files: [] as ListedFile[], passedOver: [] as ListedFile[], wrongType: 0 };
  for (const file of listing.files) {
    const isWanted = hasWantedExtension(file.name) && (readsDescriptions || !isDescription(file.name));
    const isUsable = isWanted && (takesAny || formatOf(file.name) !== undefined);
    (isUsable ? chosen.files : chosen.passedOver).push(file);
    if (isWanted && !isUsable) chosen.wrongType++;
  }
  const unreadable = listing.problems.filter(({ name, isFolder }) => isFolder || isListed || hasWantedExtension(name));
  return { ...chosen, unreadable };
}

/** In lower case and with its dot, however the user or an author has written it: `HTML`, `.html` or `*.html`. */
export function normalExtension(extension: string): string {
  return extension.toLowerCase().replace(/^\*?\.?/, ".");
}
