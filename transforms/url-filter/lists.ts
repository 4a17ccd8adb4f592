// Reads the user's lists, which may be UT1's folders as they are downloaded, and says what it cannot use.
import { basename, dirname } from "node:path/posix";
import type { LineFile } from "../../src/authoring/index.js";
import { entriesOf, isPlainDomain, type Entry, type ListKind } from "./entries.js";
import { StringSetBuilder, type StringSet } from "./string-set.js";

/** The options that name lists, each with the kind of entry that it takes. */
export const LIST_KINDS = {
  domains: "domains",
  urls: "urls",
  bannedWords: "words",
  softWords: "words",
  bannedFragments: "words",
} as const satisfies Record<string, ListKind>;

export type ListOption = keyof typeof LIST_KINDS;
type WordOption = Exclude<ListOption, "domains" | "urls">;

/** One path that was given to an option. */
export interface GivenList {
  readonly option: ListOption;
  readonly files: readonly LineFile[];
}

/** Plain data, which one worker reads for all. */
export interface Lists extends Readonly<Record<WordOption, readonly string[]>> {
  readonly domains: StringSet;
  readonly urls: StringSet;
  readonly notices: readonly string[];
}

const LINE_FEED = 0x0a;
/** A notice names so many files or categories, and counts the rest. */
const MOST_NAMED = 5;
const ARCHIVE = /\.(tar(\.\w+)?|tgz|zip)$/i;
/** What UT1's folders hold to describe the lists. */
const DESCRIPTION = /^(global_)?usage(\.gz)?$|^(README|LICEN[CS]E)(\.\w+)?$|\.pdf$/i;
/** Their other files that are no lists of entries: regular expressions, and squidGuard's databases and updates. */
const UNSUPPORTED = /^(\w+_)?expressions?(\.gz)?$|\.(db|diff)$/i;
/** A category's lists, which mirrors pack or cut into numbered parts. */
const CATEGORY_FILE = /^(domains|urls)(\.\d+)?(\.(gz|zst|xz|bz2))?$/;

export const counted = (count: number, one: string, several: string): string =>
  `${count.toLocaleString("en-US")} ${count === 1 ? one : several}`;

function named(names: readonly string[]): string {
  const rest = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return names.slice(0, MOST_NAMED).join(", ") + rest;
}

/** Counts the lines of one kind that the user should hear of, and keeps the first as an example. */
class Tally {
  count = 0;
  example = "";

  add(line: string, { location }: LineFile): void {
    if (this.count++ === 0) this.example = `${JSON.stringify(line.slice(0, 80))} in ${location}`;
  }
}

/** How a file is read for an option that takes this kind of entry. Nothing, if it is passed over. */
function kindOfFile({ name }: LineFile, kind: ListKind): ListKind | undefined {
  if (ARCHIVE.test(name) || UNSUPPORTED.test(basename(name))) return undefined;
  const own = kind === "words" ? undefined : CATEGORY_FILE.exec(basename(name))?.[1];
  if (own === "domains" && kind === "urls") return undefined;
  return own === "urls" ? own : kind;
}

class ListReader {
  readonly #sites = { domains: new StringSetBuilder(), urls: new StringSetBuilder() };
  readonly #words: Record<WordOption, string[]> = { bannedWords: [], softWords: [], bannedFragments: [] };
  readonly #notices: string[] = [];
  /** The number of entries of each file that an option has read, since several of UT1's categories are links to others. */
  readonly #entryCounts = new Map<string, number>();

  async read({ option, files }: GivenList): Promise<void> {
    const [unusable, topLevel] = [new Tally(), new Tally()];
    const lists = files.filter(({ name }) => !DESCRIPTION.test(basename(name)));
    const passedOver: string[] = [];
    const categories = new Set<string>();
    let entries = 0;
    for (const file of lists) {
      const kind = kindOfFile(file, LIST_KINDS[option]);
      if (kind === undefined) {
        if (!passedOver.includes(file.location)) passedOver.push(file.location);
        continue;
      }
      if (CATEGORY_FILE.test(basename(file.name))) categories.add(dirname(file.name));
      const key = `${option} ${kind} ${file.location}`;
      const count = this.#entryCounts.get(key) ?? (await this.#readFile(file, option, kind, { unusable, topLevel }));
      this.#entryCounts.set(key, count);
      entries += count;
    }
    if (entries === 0) throw new Error(whyEmpty(option, lists.length > 0 ? lists : files, passedOver, unusable));

    const notices = [
      passedOver.length > 0 && `passes over ${named(passedOver)}. ${whyPassedOver(option, passedOver)}`,
      categories.size > 1 &&
        `reads all ${categories.size} categories of a folder: ${named([...categories])}. To use only some, name each.`,
      unusable.count > 0 &&
        `leaves out ${counted(unusable.count, "entry", "entries")} that cannot match, such as ${unusable.example}. ${ADVICE[LIST_KINDS[option]]}`,
      topLevel.count > 0 &&
        `takes ${counted(topLevel.count, "entry", "entries")} without a dot for a whole top-level domain, such as ${topLevel.example}.`,
    ];
    for (const notice of notices) if (notice) this.#notices.push(`url_filter ${notice}`);
  }

  finish(): Lists {
    const { domains, urls } = this.#sites;
    return { ...this.#words, domains: domains.finish(), urls: urls.finish(), notices: this.#notices };
  }

  /** Gives the number of its entries. */
  async #readFile(
    file: LineFile,
    option: ListOption,
    kind: ListKind,
    { unusable, topLevel }: Record<"unusable" | "topLevel", Tally>,
  ): Promise<number> {
    let count = 0;
    const addLine = (line: string): void => {
      for (const entry of entriesOf(line, kind)) {
        if (entry) this.#add(entry, option);
        if (entry) count++;
        else unusable.add(line, file);
        if (entry?.kind === "domains" && !/[.[]/.test(entry.value)) topLevel.add(line, file);
      }
    };
    const { domains } = this.#sites;
    await file.read((bytes) => {
      const block = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let start = 0, end = 0; start < block.length; start = ++end) {
        while (end < block.length && block[end] !== LINE_FEED) end++;
        if (kind === "domains" && isPlainDomain(block, start, end)) {
          domains.addBytes(block, start, end);
          count++;
        } else addLine(block.toString("utf8", start, end));
      }
    });
    return count;
  }

  #add({ kind, value }: Entry, option: ListOption): void {
    if (kind !== "words") this.#sites[kind].add(value);
    else if (option !== "domains" && option !== "urls") this.#words[option].push(value);
  }
}

const ADVICE: Readonly<Record<ListKind, string>> = {
  domains: "Write one domain or URL a line.",
  urls: "Write one URL a line.",
  words: "Write one word or phrase a line, in letters and digits.",
};

function whyPassedOver(option: ListOption, locations: readonly string[]): string {
  const has = (pattern: RegExp): boolean => locations.some((location) => pattern.test(basename(location)));
  return [
    has(ARCHIVE) && "Unpack an archive to use its lists.",
    has(UNSUPPORTED) && "Regular expressions and squidGuard's own files are not read.",
    option === "urls" && has(CATEGORY_FILE) && "Given as --domains, a category is read with its domains and its URLs.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** A list that is named must have an entry, or its rule would be off unnoticed. */
function whyEmpty(
  option: ListOption,
  files: readonly LineFile[],
  passedOver: readonly string[],
  unusable: Tally,
): string {
  const advice = ADVICE[LIST_KINDS[option]];
  if (unusable.count > 0) return `no entry of a list can match, such as ${unusable.example}. ${advice}`;
  const where = named(files.map(({ location }) => location));
  return `there is no entry to read in ${where}. ${whyPassedOver(option, passedOver) || advice}`;
}

export async function readLists(given: readonly GivenList[]): Promise<Lists> {
  const reader = new ListReader();
  for (const list of given) await reader.read(list);
  return reader.finish();
}
