import { closeSync, openSync, renameSync, rmSync } from "node:fs";
import { openLocalFile } from "../../storage/byte-source.js";
import { movedChunk, placedGroup } from "./chunk.js";
import { copyRanges, writeAt } from "./copy-ranges.js";
import { MAGIC } from "./footer.js";
import { mendChunk, needsMending, type Mending } from "./mend-chunk.js";
import type { ParquetFile } from "./parquet-file.js";
import { required, type Struct, type Value } from "./thrift.js";

/** Writes a local file's pages anew, mended where a leaf needs it. It then lacks its footer, which belongs at `offset`. */
export async function mendPages(
  path: string,
  { layout }: ParquetFile,
  leaves: readonly (Mending & { readonly path: Value })[],
  zstdLevel: number,
): Promise<{ groups: Struct[]; offset: number }> {
  const [source, target] = [await openLocalFile(path), `${path}.mended`];
  const groups: Struct[] = [];
  let end = MAGIC.length;
  const output = openSync(target, "w");
  try {
    writeAt(output, MAGIC, 0);
    for (const group of layout.groups) {
      const [start, chunks] = [end, [] as Struct[]];
      for (const [at, written] of group.chunks.entries()) {
        const leaf = required(leaves[at], "a leaf");
        const { offset: from, length } = written;
        const mended =
          needsMending(leaf) && (await mendChunk(written, await source.read(from, length), leaf, zstdLevel));
        if (mended) writeAt(output, mended.bytes, end);
        else await copyRanges(source, [{ from, to: end, length }], output);
        const chunk = mended ? mended.chunk : written;
        chunks.push(movedChunk(chunk, end, leaf.path));
        end += chunk.length;
      }
      groups.push(placedGroup(group.rows, chunks, start));
    }
  } catch (error) {
    rmSync(target, { force: true });
    throw error;
  } finally {
    closeSync(output);
    await source.close();
  }
  renameSync(target, path);
  return { groups, offset: end };
}
