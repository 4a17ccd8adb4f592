/** The dataset's order: by relative path, one component at a time, by code point. */
export function sortByPath<Item>(items: readonly Item[], pathOf: (item: Item) => string): Item[] {
  // UTF-8 bytes sort as code points do, and NUL sorts before anything that a component can hold.
  // A string of the bytes takes a third of a buffer's memory, and is compared faster.
  const bytesOf = (path: string): string => (/[^\x01-\x7f]/.test(path) ? Buffer.from(path).toString("latin1") : path);
  const keyed = items.map((item) => ({
    item,
    key: bytesOf(pathOf(item)).replaceAll("/", "\0"),
  }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key))).map(({ item }) => item);
}
