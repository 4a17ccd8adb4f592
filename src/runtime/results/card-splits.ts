// Which of a dataset's files belong to which split, as patterns that Hugging Face's `datasets` reads.
import { extensionOf, folderOf } from "../../plan/names.js";

const SPLITS = ["train", "validation", "test"] as const;
const IN_FOLDER = /(?:^|\/)(?:split=)?(train|validation|test)\//;
const IN_NAME = /^(train|validation|test)[-_.]/;

interface Table {
  readonly name: string;
  readonly rows?: number | undefined;
  readonly size: number;
}

export interface CardSplit {
  readonly name: string;
  readonly patterns: readonly string[];
  readonly files: readonly Table[];
}

const literal = (path: string): string => path.replace(/[[*?]/g, "[$&]");

/** The split that a folder or else the file's own name gives, with a pattern for the files that are like it. */
function claimOf(name: string): { split: string; pattern: string } | undefined {
  const [folder, extension] = [folderOf(name), extensionOf(name)];
  const inFolder = IN_FOLDER.exec(folder);
  if (inFolder) {
    const top = folder.slice(0, inFolder.index + inFolder[0].length);
    return { split: inFolder[1] ?? "", pattern: `${literal(top)}**/*${extension}` };
  }
  const [start, split = ""] = IN_NAME.exec(name.slice(folder.length)) ?? [];
  if (start === undefined) return undefined;
  return {
    split,
    pattern: literal(folder) + (name === folder + split + extension ? split + extension : `${start}*${extension}`),
  };
}

/** A file that no folder or name gives a split is for training. The patterns start from the tables' folder. */
export function splitsOf(tables: readonly Table[]): CardSplit[] {
  const claims = tables.map(({ name }) => claimOf(name));
  const hasSplits = claims.some(Boolean);
  // Readers pass over hidden names unless a pattern spells them out.
  const isHidden = (name: string): boolean => /(^|\/)(\.|__)/.test(name);
  const sorted = tables.map((table, at) => {
    const { name } = table;
    const { split = "train", pattern = hasSplits ? literal(name) : `**/*${extensionOf(name)}` } = claims[at] ?? {};
    return { table, split, pattern: isHidden(name) ? literal(name) : pattern };
  });
  return SPLITS.flatMap((name) => {
    const own = sorted.filter(({ split }) => split === name);
    const patterns = [...new Set(own.map(({ pattern }) => pattern))];
    return own.length > 0 ? { name, patterns, files: own.map(({ table }) => table) } : [];
  });
}
