/** The dataset's order: by relative path, one component at a time, by code point. */
export function sortByPath<Item>(items: readonly Item[], pathOf: (item: Item) => string): Item[] {
  // UTF-8 bytes sort as code points do, and NUL sorts before anything that a component can hold.
  const keyed = items.map((item) => ({ item, key: Buffer.from(pathOf(item).replaceAll("/", "\0")) }));
  return keyed.sort((a, b) => a.key.compare(b.key)).map(({ item }) => item);
}
