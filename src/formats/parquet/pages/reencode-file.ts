import { closeSync, openSync, renameSync, rmSync } from "node:fs";
import { openLocalFile } from "../../../storage/byte-source.js";
import { movedChunk, placedGroup } from "../footer/chunk.js";
import { copyRanges, writeAt } from "../copying/copy-ranges.js";
import { MAGIC } from "../footer/footer.js";
import type { ParquetFile } from "../footer/parquet-file.js";
import { needsReencoding, reencodeChunk, type Reencoding } from "./reencode-chunk.js";
import { required, type Struct, type Value } from "../footer/thrift.js";

/** Writes a local file's pages anew, re-encoded where a leaf needs it. It then lacks its footer, which belongs at `offset`. */
export async function reencodePages(
  path: string,
  { layout }: ParquetFile,
  leaves: readonly (Reencoding & { readonly path: Value })[],
  zstdLevel: number,
): Promise<{ groups: Struct[]; offset: number }> {
  const [source, target] = [await openLocalFile(path), `${path}.reencoded`];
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
        const reencoded =
          needsReencoding(leaf) && (await reencodeChunk(written, await source.read(from, length), leaf, zstdLevel));
        if (reencoded) writeAt(output, reencoded.bytes, end);
        else await copyRanges(source, [{ from, to: end, length }], output);
        const chunk = reencoded ? reencoded.chunk : written;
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
