// Reads a fastText classifier, as `.bin` or quantised as `.ftz`.

const MAGIC = 793712314;
const SUPERVISED = 3;
const CENTROIDS = 256;
const LOSSES = [undefined, "tree", "sigmoid", "softmax", "sigmoid"] as const;

export interface Matrix {
  readonly rows: number;
  /** Adds a row to a vector. */
  readonly add: (row: number, sum: Float64Array) => void;
}

export interface FastTextModel {
  readonly dimension: number;
  readonly loss: NonNullable<(typeof LOSSES)[number]>;
  /** The longest run of words, and the shortest and longest run of characters, that has a vector. */
  readonly wordRun: number;
  readonly shortest: number;
  readonly longest: number;
  readonly buckets: number;
  /** Each word's row, by its UTF-8 read as Latin-1. The buckets' rows follow. */
  readonly words: ReadonlyMap<string, number>;
  /** Of a pruned model: the buckets that are left, with their new numbers. */
  readonly pruned: ReadonlyMap<number, number> | undefined;
  /** The most frequent first. */
  readonly labels: readonly { readonly name: string; readonly count: number }[];
  readonly input: Matrix;
  readonly output: Matrix;
}

class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  take(length: number): Buffer {
    if (!(length >= 0 && this.#at + length <= this.#bytes.length))
      throw new Error("its model is cut short or damaged. Download it again");
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  flag = (): boolean => this.take(1)[0] !== 0;
  int = (): number => this.take(4).readInt32LE();
  long = (): number => Number(this.take(8).readBigInt64LE());
  word = (): Buffer => this.take(Math.max(-1, this.#bytes.indexOf(0, this.#at) - this.#at) + 1).subarray(0, -1);

  /** A view, since they may be a gigabyte and are not aligned. */
  floats(count: number): DataView {
    const { buffer, byteOffset, length } = this.take(count * 4);
    return new DataView(buffer, byteOffset, length);
  }
}

function denseMatrix(cursor: Cursor): Matrix {
  const [rows, width] = [cursor.long(), cursor.long()];
  const cells = cursor.floats(rows * width);
  return {
    rows,
    add(row, sum) {
      for (let at = 0; at < width; at++) sum[at] = (sum[at] ?? 0) + cells.getFloat32((row * width + at) * 4, true);
    },
  };
}

/** A product quantiser: each stretch of a vector is one of 256 centroids. */
function quantiser(cursor: Cursor): { stretches: number; cell: (codes: Buffer, row: number, at: number) => number } {
  const [width, stretches, usual, last] = [cursor.int(), cursor.int(), cursor.int(), cursor.int()];
  const centroids = cursor.floats(width * CENTROIDS);
  return {
    stretches,
    cell(codes, row, at) {
      const stretch = Math.floor(at / usual);
      const start = (codes[row * stretches + stretch] ?? 0) * (stretch === stretches - 1 ? last : usual);
      return centroids.getFloat32((stretch * CENTROIDS * usual + start + (at % usual)) * 4, true);
    },
  };
}

function quantisedMatrix(cursor: Cursor): Matrix {
  const [hasNorms, rows, width] = [cursor.flag(), cursor.long(), cursor.long()];
  const [codes, { cell }] = [cursor.take(cursor.int()), quantiser(cursor)];
  const norms = hasNorms ? { codes: cursor.take(rows), ...quantiser(cursor) } : undefined;
  const decoded = new Array<Float32Array | undefined>(rows);
  const decode = (row: number): Float32Array => {
    const norm = norms?.cell(norms.codes, row, 0) ?? 1;
    return new Float32Array(width).map((_, at) => norm * cell(codes, row, at));
  };
  return {
    rows,
    add(row, sum) {
      const cells = (decoded[row] ??= decode(row));
      for (let at = 0; at < width; at++) sum[at] = (sum[at] ?? 0) + (cells[at] ?? 0);
    },
  };
}

export function readFastText(bytes: Buffer): FastTextModel {
  const cursor = new Cursor(bytes);
  const version = bytes.length >= 8 && cursor.int() === MAGIC ? cursor.int() : Infinity;
  if (version > 12) throw new Error("its model is not one of fastText's. Give a .bin or .ftz file that fastText saved");
  const [dimension = 0, , , , , wordRun = 1, lossNumber = 0, kind, buckets = 0, shortest = 0, longest = 0] = Array.from(
    { length: 14 },
    cursor.int,
  );
  const loss = LOSSES[lossNumber];
  if (kind !== SUPERVISED || !loss) throw new Error("its model holds word vectors, and no labels. Give a classifier");

  const [entries, wordCount] = [cursor.int(), cursor.int()];
  cursor.take(12);
  const prunedCount = cursor.long();
  const words = new Map<string, number>();
  const labels = [];
  for (let entry = 0; entry < entries; entry++) {
    const [word, count] = [cursor.word(), cursor.long()];
    cursor.take(1);
    if (entry < wordCount) words.set(word.toString("latin1"), entry);
    else labels.push({ name: word.toString(), count });
  }
  const pruned = prunedCount < 0 ? undefined : new Map<number, number>();
  for (let pair = 0; pair < prunedCount; pair++) pruned?.set(cursor.int(), cursor.int());

  const isQuantised = cursor.flag();
  const input = isQuantised ? quantisedMatrix(cursor) : denseMatrix(cursor);
  const output = cursor.flag() && isQuantised ? quantisedMatrix(cursor) : denseMatrix(cursor);
  if (labels.length === 0 || output.rows !== labels.length) throw new Error("its model is damaged. Download it again");
  // Version 11 saved a length of character runs that its classifiers never used.
  const runs = { wordRun, shortest, longest: version === 11 ? 0 : longest };
  return { dimension, loss, ...runs, buckets, words, pruned, labels, input, output };
}
