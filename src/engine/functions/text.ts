// The text kernels as SQL functions. docs/text-functions.md describes the public ones.
import { hash } from "node:crypto";
import duckdb from "@duckdb/node-bindings";
import * as measures from "../../kernels/text/measures.js";
import { countSubstrings, loremIpsumRatio, wordMatcher, type WordMatcher } from "../../kernels/text/search.js";
import { sentencesOf, tokensOf, type Pieces } from "../../kernels/text/split.js";
import { Recent } from "../../recent.js";
import * as vectors from "../duckdb/vectors.js";
import type { ScalarFunction } from "./scalar.js";

const { BIGINT, BOOLEAN, DOUBLE, VARCHAR } = duckdb.Type;

type Reader<Value> = (vector: duckdb.Vector, count: number) => (row: number) => Value | null;

const nothing: Reader<number> = () => () => 0;

const numbers: Reader<number> = (vector, count) => {
  const [isValid, cells] = [vectors.validityReader(vector, count), vectors.fixedCells(vector, count, 8)];
  return (row) => (isValid(row) ? cells.getFloat64(row * 8, true) : null);
};

/** Reads lists of strings, with a NULL item as an empty one. A constant list is read and prepared once for a chunk. */
function lists<Value>(prepare: (items: Uint8Array[]) => Value): Reader<Value> {
  return (vector, count) => {
    const isValid = vectors.validityReader(vector, count);
    const { child, childCount, startOf, lengthOf } = vectors.listsOf(vector, count);
    const itemAt = childCount > 0 ? vectors.bytesReader(child, childCount) : () => null;
    let last: { start: number; length: number; value: Value } | undefined;
    return (row) => {
      if (!isValid(row)) return null;
      const [start, length] = [startOf(row), lengthOf(row)];
      if (last?.start !== start || last.length !== length)
        last = {
          start,
          length,
          value: prepare(Array.from({ length }, (_, at) => itemAt(start + at) ?? new Uint8Array())),
        };
      return last.value;
    };
  };
}

/** Visits the rows in which the text and any second argument are not NULL, and makes the others NULL in `outputs`. */
function eachText<Second>(
  chunk: duckdb.DataChunk,
  outputs: readonly duckdb.Vector[],
  second: Reader<Second>,
  visit: (text: Uint8Array, second: Second, row: number) => void,
): void {
  const count = duckdb.data_chunk_get_size(chunk);
  const textAt = vectors.passingBytesReader(duckdb.data_chunk_get_vector(chunk, 0), count);
  const secondAt = second(duckdb.data_chunk_get_vector(chunk, duckdb.data_chunk_get_column_count(chunk) - 1), count);
  const mask = vectors.emptyMask(count);
  for (let row = 0; row < count; row++) {
    const [text, other] = [textAt(row), secondAt(row)];
    if (text === null || other === null) continue;
    visit(text, other, row);
    vectors.setValid(mask, row);
  }
  for (const output of outputs) vectors.writeValidity(output, mask);
}

function cellsOf(type: duckdb.Type, values: ArrayLike<number>): ArrayBufferView {
  if (type === BOOLEAN) return Uint8Array.from(values);
  return type === BIGINT ? BigInt64Array.from(values, BigInt) : Float64Array.from(values);
}

function struct(
  name: string,
  { fields, of }: measures.Measure,
  returns: duckdb.Type,
  hasNumber = false,
): ScalarFunction {
  const run: ScalarFunction["run"] = (chunk, output) => {
    const count = duckdb.data_chunk_get_size(chunk);
    const children = fields.map((_, at) => duckdb.struct_vector_get_child(output, at));
    const columns = new Float64Array(count * fields.length);
    eachText(chunk, [output, ...children], hasNumber ? numbers : nothing, (text, argument, row) => {
      of(text, argument).forEach((value, at) => (columns[at * count + row] = value));
    });
    for (const [at, child] of children.entries())
      vectors.writeCells(child, cellsOf(returns, columns.subarray(at * count, (at + 1) * count)));
  };
  return { name, parameters: hasNumber ? [VARCHAR, DOUBLE] : [VARCHAR], returns, fields, run };
}

function single<Second>(
  signature: Omit<ScalarFunction, "run">,
  second: Reader<Second>,
  compute: (text: Uint8Array, second: Second) => number | boolean,
): ScalarFunction {
  const run: ScalarFunction["run"] = (chunk, output) => {
    const values = new Float64Array(duckdb.data_chunk_get_size(chunk));
    eachText(chunk, [output], second, (text, other, row) => (values[row] = Number(compute(text, other))));
    vectors.writeCells(output, cellsOf(signature.returns, values));
  };
  return { ...signature, run };
}

function splitter(name: string, split: (text: Uint8Array) => Pieces): ScalarFunction {
  const run: ScalarFunction["run"] = (chunk, output) => {
    // Splitting twice costs less than keeping the pieces until their number is known.
    const lengths = new Uint32Array(duckdb.data_chunk_get_size(chunk));
    eachText(chunk, [], nothing, (text, _, row) => (lengths[row] = split(text).length));
    const { child } = vectors.writeLists(output, lengths);
    let written = 0;
    eachText(chunk, [output], nothing, (text) => {
      const { length, at } = split(text);
      for (let index = 0; index < length; index++) vectors.writeString(child, written++, at(index));
    });
  };
  return { name, parameters: [VARCHAR], returns: VARCHAR, isList: true, run };
}

function countEach(chunk: duckdb.DataChunk, output: duckdb.Vector): void {
  const lengths = new Uint32Array(duckdb.data_chunk_get_size(chunk));
  const counts: number[][] = [];
  const needles = lists((items) => items);
  eachText(chunk, [output], needles, (text, items, row) => {
    lengths[row] = items.length;
    counts.push(countSubstrings(text, items));
  });
  vectors.writeCells(vectors.writeLists(output, lengths).child, cellsOf(BIGINT, counts.flat()));
}

const matchers = new Recent<WordMatcher>();

function matcherOf(entries: Uint8Array[]): WordMatcher {
  // No UTF-8 holds this byte.
  const separator = Uint8Array.of(0xff);
  const key = hash("sha256", Buffer.concat(entries.flatMap((entry) => [entry, separator])));
  return matchers.get(key, () => wordMatcher(entries));
}

export function textFunctions(): ScalarFunction[] {
  const withList = [VARCHAR, [VARCHAR]] as const;
  const finder = (name: string, needsBoundary: boolean): ScalarFunction =>
    single({ name, parameters: withList, returns: BOOLEAN }, lists(matcherOf), (text, has) => has(text, needsBoundary));
  return [
    struct("word_stats", measures.wordStats, BIGINT),
    struct("line_stats", measures.lineStats, BIGINT, true),
    struct("token_stats", measures.tokenStats, BIGINT),
    struct("repetition_stats", measures.repetitionStats, DOUBLE),
    struct("dpk_bare_word_stats", measures.bareWordStats, BIGINT),
    splitter("split_tokens", tokensOf),
    splitter("split_sentences", sentencesOf),
    finder("contains_word", false),
    finder("dpk_contains_between_boundaries", true),
    { name: "count_substrings", parameters: withList, returns: BIGINT, isList: true, run: countEach },
    single(
      { name: "dpk_token_count", parameters: [VARCHAR], returns: BIGINT },
      nothing,
      (text) => tokensOf(text).length,
    ),
    single(
      { name: "dpk_lorem_ipsum_ratio", parameters: [VARCHAR, VARCHAR], returns: DOUBLE },
      vectors.textReader,
      loremIpsumRatio,
    ),
  ];
}
