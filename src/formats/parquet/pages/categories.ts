// An ordered dictionary, such as pandas' ordered categories, keeps its order nowhere but in its dictionary page.
import type { OpenParquet } from "../copying/assemble.js";
import { unpack } from "./codecs.js";
import { orderedLeaves } from "../metadata/arrow-field.js";
import { PageWalker } from "./pages.js";
import { ColumnMetaData, PageHeader, PageType, Physical } from "../footer/specification.js";
import { decodeStruct } from "../footer/thrift-codec.js";

/** The values in their order, by the position of their leaf in the source. */
export type Categories = ReadonlyMap<number, readonly Buffer[]>;

/** Strings in the plain encoding, where each follows its length. */
export function plainStrings(bytes: Buffer): Buffer[] {
  const values = [];
  for (let at = 0; at < bytes.length;) values.push(bytes.subarray(at + 4, (at += 4 + bytes.readUInt32LE(at))));
  return values;
}

/** From the first row group: Arrow's writers repeat the whole dictionary in each. They keep only those of strings. */
export async function readCategories({ file: { layout }, bytes }: OpenParquet): Promise<Categories> {
  const categories = new Map<number, Buffer[]>();
  const chunks = layout.groups.find(({ rows }) => rows > 0)?.chunks ?? [];
  for (const [leaf, isOrdered] of (layout.arrow?.fields.flatMap(orderedLeaves) ?? []).entries()) {
    const chunk = chunks[leaf];
    if (!isOrdered || chunk?.metadata.number(ColumnMetaData.type) !== Physical.bytes) continue;
    const [page] = await new PageWalker(bytes, layout.offset).walk(chunk, layout.offset);
    if (page?.type !== PageType.dictionary) continue;
    const stored = await bytes.read(page.offset, page.length);
    const { struct: header, length } = decodeStruct(stored);
    const codec = chunk.metadata.number(ColumnMetaData.codec);
    categories.set(
      leaf,
      plainStrings(await unpack(codec, stored.subarray(length), header.number(PageHeader.bytes) ?? 0)),
    );
  }
  return categories;
}
