import { withoutCompression } from "../../../compressed-names.js";
import { UsageError } from "../../../errors.js";
import { sortByPath } from "../../../path-order.js";
import { extensionOf } from "../../../plan/names.js";
import { isHttp } from "../../../storage/http/address.js";
import { below, isWithin, type ListedFile, type ListingProblem } from "../../../storage/store.js";
import { listNames } from "../../../suggest.js";
import { htmlColumnHint } from "../ingest-order.js";
import type { Table } from "../tables/tables.js";
import { chooseFiles, hasExtension, TABLE_EXTENSIONS, type Wishes } from "./choose-files.js";
import { aboutInput } from "./find-sources.js";
import type { Candidate } from "./input-steps.js";
import { listSource, type Lister } from "./list-source.js";
import type { Source } from "./source.js";

export const isInDataSet = (name: string, set: string): boolean =>
  `/${name}`.includes(`/${set.replace(/^\.?\/+|\/+$/g, "")}/`);

/** The files that a job's sources offer, under the names that they have in the job. */
export class Offer {
  readonly files: Candidate[] = [];
  readonly unreadable: ListingProblem[] = [];
  /** Counts by extension, and by folder. */
  readonly passedOver = new Map<string, number>();
  readonly bookkeeping = new Map<string, number>();
  /** All that was listed, if data sets are to be found in it. */
  readonly listed: { readonly name: string }[] = [];
  wrongType = 0;
  passedOverTables = false;

  async add(source: Source, offset: string, lister: Lister, wishes: Wishes): Promise<void> {
    const { dataSets, signal } = lister;
    const isWanted = (name: string): boolean =>
      dataSets.length === 0 || dataSets.some((set) => isInDataSet(offset + name, set));
    const listing = await aboutInput(source.typed, listSource(source, lister, isWanted), signal);
    if (source.pattern && !listing.all.files.some(({ name }) => source.pattern?.matchOf(name)))
      throw new UsageError(`The input ${source.typed} does not exist, and as a pattern it matches no file.`);
    if (dataSets.length > 0) for (const { name } of listing.all.files) this.listed.push({ name: offset + name });
    for (const [folder, count] of listing.passedOver) this.bookkeeping.set(offset + folder, count);

    const { files, unreadable, passedOver, wrongType } = chooseFiles(source, listing, wishes);
    const isPartitioned = wishes.hive ?? source.isDataset === true;
    for (const file of files) this.files.push(candidateOf(file, source.folder, offset, listing.tables, isPartitioned));
    for (const problem of unreadable) this.unreadable.push({ ...problem, name: offset + problem.name });
    for (const { name } of passedOver) {
      const extension = extensionOf(name) || "no extension";
      this.passedOver.set(extension, (this.passedOver.get(extension) ?? 0) + 1);
    }
    this.passedOverTables ||= passedOver.some(({ name }) => hasExtension(name, TABLE_EXTENSIONS));
    this.wrongType += wrongType;
  }
}

function candidateOf(
  { name: own, size, version }: ListedFile,
  folder: string,
  offset: string,
  tables: readonly Table[],
  isPartitioned: boolean,
): Candidate {
  const location = [below(folder, ""), own].join("");
  // To save memory, the name shares the bytes of the location: V8 makes a slice of a flat string a pointer into it.
  const file = { name: offset === "" ? location.slice(-own.length) : offset + own, size, version, location };
  const table = tables.find((table) => isWithin(location, table.folder));
  if (table) return { ...file, table, partitions: table.files.get(location.slice(below(table.folder, "").length)) };
  return isPartitioned ? { ...file, isPartitioned } : file;
}

const counts = (of: ReadonlyMap<string, number>): string =>
  listNames(sortByPath([...of], ([name]) => name).map(([name, count]) => `${name} (${count})`));

export function nothingToRead(
  what: string,
  offer: Offer,
  { extensions, takesAny }: Wishes,
  hasTables: boolean,
): UsageError {
  const plain = TABLE_EXTENSIONS.filter((extension) => withoutCompression(extension) === extension);
  const wanted = offer.wrongType > 0 ? plain : (extensions ?? (takesAny ? ["of any kind"] : plain));
  const others = new Map([...offer.passedOver, ...offer.bookkeeping]);
  const held =
    others.size > 0 ? `It holds: ${counts(others)}.` : `It is empty${hasTables ? " at its current snapshot" : ""}.`;
  const hint = isHttp(what) ? " A web server cannot be listed: name each file, or give a list with --files-from." : "";
  const htmlHint = takesAny && offer.passedOverTables ? htmlColumnHint(extensions ?? []) : "";
  const pagesHint = !takesAny && others.has(".html") ? " For files of HTML, start with html2parquet." : "";
  return new UsageError(`${what} has no file to read (${wanted.join(", ")}). ${held}${hint}${htmlHint}${pagesHint}`);
}

/** Sentences about what the sources hold besides their data. */
export function passedOverNotices({ passedOver, bookkeeping }: Offer): string[] {
  const hudi = [...bookkeeping.keys()].find((folder) => /(^|\/)\.hoodie\/$/.test(folder));
  return [
    passedOver.size > 0 && `Files passed over: ${counts(passedOver)}.`,
    bookkeeping.size > 0 &&
      `Hidden and bookkeeping folders passed over: ${counts(bookkeeping)}. To read one, name it as an input.`,
    hudi !== undefined &&
      `${hudi} marks a Hudi table, which is read as loose files, with any old versions of its rows. Export it to plain parquet first.`,
  ].filter((notice) => notice !== false);
}
