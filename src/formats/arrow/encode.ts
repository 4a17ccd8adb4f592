import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { Message, RecordBatchFileWriter, util, type Schema } from "apache-arrow";
import type { Encoder } from "../format.js";

/** Hands over its bytes after each table. The library's own streams would queue a whole file. */
class Writer extends RecordBatchFileWriter {
  readonly chunks: Uint8Array[] = [];

  protected override _write(chunk: Parameters<typeof util.toUint8Array>[0]): this {
    const bytes = util.toUint8Array(chunk) as Uint8Array;
    this.chunks.push(bytes);
    this._position += bytes.length;
    return this;
  }

  /** The library leaves the schema to the footer, but the format has it here too, for readers that stream. */
  protected override _writeSchema(schema: Schema): this {
    return super._writeSchema(schema)._writeMessage(Message.from(schema));
  }
}

/** Arrow's file format, which is also Feather 2, without compression so that readers can map it. */
export const encodeArrow: Encoder = async ({ tables, target }) => {
  const writer = new Writer();
  let rows = 0;
  async function* bytes(): AsyncIterable<Uint8Array> {
    for await (const table of tables()) {
      for (const batch of table.batches) writer.write(batch);
      rows += table.numRows;
      yield* writer.chunks.splice(0);
    }
    writer.finish();
    yield* writer.chunks;
  }
  await pipeline(bytes(), createWriteStream(target));
  return rows;
};
