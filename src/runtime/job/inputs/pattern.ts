// Globs, as a shell has them: *, **, ?, [a-z], {a,b} and {00..15}.

export interface Pattern {
  /** The outermost of a file's folders that matches, with its slash, or else the file itself if it does. */
  matchOf(name: string): string | undefined;
  /** Whether a folder may hold a file that is meant. */
  leadsInto(folder: string): boolean;
  /** Whether a folder's name stands in the pattern as it is. */
  spellsOut(folder: string): boolean;
}

export const looksLikePattern = (path: string): boolean => /[*?]|\[.+\]|\{.*(,|\.\.).*\}/s.test(path);

export async function patternOf(text: string): Promise<Pattern> {
  const { Minimatch } = await import("minimatch");
  const bare = text.replace(/\/+$/, "");
  const glob = new Minimatch(bare, { dot: true, nonegate: true, nocomment: true, noext: true });
  const folders = new Map<string, string | undefined>([["", undefined]]);
  const matchAbove = (name: string): string | undefined => {
    const folder = name.slice(0, Math.max(0, name.lastIndexOf("/")));
    if (!folders.has(folder))
      folders.set(folder, matchAbove(folder) ?? (glob.match(folder) ? `${folder}/` : undefined));
    return folders.get(folder);
  };
  return {
    matchOf: (name) => matchAbove(name) ?? (bare === text && glob.match(name) ? name : undefined),
    leadsInto: (folder) => glob.match(folder, true) || matchAbove(`${folder}/`) !== undefined,
    spellsOut: (folder) => bare.split("/").includes(folder),
  };
}
