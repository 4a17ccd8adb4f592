import { readFile, writeFile } from "node:fs/promises";
import { encodeFooter } from "../../src/formats/parquet/footer/footer.js";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import { ColumnChunk, FileMetaData, RowGroup } from "../../src/formats/parquet/footer/specification.js";
import { type Struct, structs } from "../../src/formats/parquet/footer/thrift.js";

/** Makes a file look as if another writer had written it. */
export async function editFooter(path: string, edit: (footer: Struct) => Struct) {
  const { metadata, offset } = (await readLocalParquet(path)).layout;
  await writeFile(path, Buffer.concat([(await readFile(path)).subarray(0, offset), encodeFooter(edit(metadata))]));
  return path;
}

export function editChunks(path: string, edit: (chunk: Struct) => Struct) {
  const editGroup = (group: Struct) =>
    group.with({ [RowGroup.columns]: structs(group.structs(RowGroup.columns).map(edit)) });
  return editFooter(path, (footer) =>
    footer.with({ [FileMetaData.rowGroups]: structs(footer.structs(FileMetaData.rowGroups).map(editGroup)) }),
  );
}

export function editChunkMetadata(path: string, edit: (metadata: Struct) => Struct) {
  return editChunks(path, (chunk) => chunk.with({ [ColumnChunk.metadata]: edit(chunk.struct(ColumnChunk.metadata)!) }));
}
