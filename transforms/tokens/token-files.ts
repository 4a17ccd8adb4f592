// DPK's token files. For x/a.parquet: x/a.arrow, with a record batch for each document; meta/x/a.docs.ids, with a line
// for each; and meta/x/a.docs, with the totals.
import { basename } from "node:path/posix";
import {
  Field,
  makeData,
  Message,
  RecordBatch,
  RecordBatchFileWriter,
  RecordBatchReader,
  Schema,
  Struct,
  Uint32,
  util,
  type Table,
  type Vector,
} from "apache-arrow";
import type { SourceFolder } from "../../src/authoring/index.js";

export interface Document {
  readonly id: string;
  readonly tokens: Uint32Array | Int32Array;
}

const MAGIC = "ARROW1\0\0";
const PIECE_BYTES = 1 << 20;
const SCHEMA = new Schema([new Field("tokens", new Uint32(), true)]);

export const stemOf = (fileName: string): string => fileName.replace(/(?<=[^/])\.[^/.]*(\.(gz|zstd?|xz|bz2))?$/i, "");

export function pathsOf(fileName: string): Record<"tokens" | "ids" | "totals", string> {
  const stem = stemOf(fileName);
  return { tokens: `${stem}.arrow`, ids: `meta/${stem}.docs.ids`, totals: `meta/${stem}.docs` };
}

export async function* documentsIn(tables: AsyncIterable<Table>, idColumn?: string): AsyncIterable<Document> {
  for await (const table of tables) {
    for (const batch of table.batches) {
      const [lists] = batch.getChild("tokens")?.data ?? [];
      const ids = idColumn === undefined ? null : batch.getChild(idColumn);
      const [offsets, all] = [lists?.valueOffsets as Int32Array, lists?.children[0]?.values as Int32Array];
      for (let row = 0; row < batch.numRows; row++)
        yield { id: String(ids?.get(row) ?? ""), tokens: all.subarray(offsets[row], offsets[row + 1]) };
    }
  }
}

/** Holds only what has not been taken. The library's own would queue the file, and leave the schema to the footer. */
class TokenWriter extends RecordBatchFileWriter {
  readonly #pending: Uint8Array[] = [];
  #taken = 0;

  get isFull(): boolean {
    return this._position - this.#taken >= PIECE_BYTES;
  }

  add(tokens: Document["tokens"]): void {
    const data = new Uint32Array(tokens.buffer, tokens.byteOffset, tokens.length);
    const children = [makeData({ type: new Uint32(), data })];
    this._writeRecordBatch(
      new RecordBatch(SCHEMA, makeData({ type: new Struct(SCHEMA.fields), length: data.length, children })),
    );
  }

  take(): Uint8Array {
    this.#taken = this._position;
    return Buffer.concat(this.#pending.splice(0));
  }

  protected override _writeSchema(schema: Schema): this {
    return super._writeSchema(schema)._writeMessage(Message.from(schema));
  }

  protected override _write(chunk: Parameters<typeof util.toUint8Array>[0]): this {
    this._position += this.#pending[this.#pending.push(util.toUint8Array(chunk) as Uint8Array) - 1]?.length ?? 0;
    return this;
  }
}

/** The three files. Each one's bytes must be taken before the next is asked for. */
export function* tokenFiles(
  fileName: string,
  documents: AsyncIterable<Document>,
): Iterable<{ path: string; bytes: string | AsyncIterable<Uint8Array> }> {
  const lines: string[] = [];
  let total = 0;
  async function* batches(): AsyncIterable<Uint8Array> {
    const writer = new TokenWriter().reset(undefined, SCHEMA);
    for await (const { id, tokens } of documents) {
      if (/[\r\n]/.test(id))
        throw new Error(
          `The id ${JSON.stringify(id)} has a line break, which .docs.ids cannot hold. Use doc_id's ids.`,
        );
      lines.push(`${id}, ${tokens.length}`);
      total += tokens.length;
      writer.add(tokens);
      if (writer.isFull) yield writer.take();
    }
    writer.finish();
    yield writer.take();
  }
  const paths = pathsOf(fileName);
  yield { path: paths.tokens, bytes: batches() };
  yield { path: paths.ids, bytes: lines.join("\n") };
  yield { path: paths.totals, bytes: `${basename(fileName)}, documents: ${lines.length}, tokens: ${total}` };
}

export async function required(folder: SourceFolder, path: string): Promise<AsyncIterable<Uint8Array>> {
  const bytes = await folder.read(path);
  if (!bytes) throw new Error(`There is no token file ${folder.location}/${path}. Write it with tokenization2arrow.`);
  return bytes;
}

/** An Arrow file holds a stream, which can be read without holding it all. */
async function* withoutMagic(pieces: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let isFirst = true;
  for await (const piece of pieces) {
    if (isFirst && Buffer.from(piece.subarray(0, MAGIC.length)).toString() !== MAGIC)
      throw new Error("it is no Arrow IPC file");
    yield isFirst ? piece.subarray(MAGIC.length) : piece;
    isFirst = false;
  }
}

/** Each document's tokens, in order. */
export async function* readTokens(folder: SourceFolder, fileName: string): AsyncGenerator<Vector<Uint32>> {
  const path = pathsOf(fileName).tokens;
  const pieces = await required(folder, path);
  try {
    for await (const batch of await RecordBatchReader.from(withoutMagic(pieces))) {
      const tokens = batch.getChild("tokens");
      if (!tokens) throw new Error('it has no column "tokens"');
      yield tokens as Vector<Uint32>;
    }
  } catch (error) {
    const cause = (error as Error).message.replace(/\.$/, "");
    throw new Error(`The token file ${folder.location}/${path} cannot be read: ${cause}.`, { cause: error });
  }
}
