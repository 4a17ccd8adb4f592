import { defineTransform, option, sql, type SourceFolder } from "../../src/authoring/index.js";

const MISMATCH_REMEDY = "Run tokenization2arrow on the same rows";

/** How far a file has got. */
interface Place {
  readonly counts: readonly number[];
  texts: number;
}

async function tokenCounts(folder: SourceFolder, fileName: string): Promise<number[]> {
  const counts = [];
  for await (const { length } of (await import("./token-files.js")).readTokens(folder, fileName)) counts.push(length);
  return counts;
}

function codePoints(text: string): number {
  let count = text.length;
  for (let at = 0; at < text.length; at++) if ((text.charCodeAt(at) & 0xfc00) === 0xdc00) count--;
  return count;
}

export const extremeTokenized = defineTransform({
  name: "extreme_tokenized",
  summary: "Add each document's tokens per character and per byte, from the files of tokenization2arrow.",
  prefix: "et",
  module: import.meta.url,
  options: {
    contentsColumnName: option.textColumn("text").describe("The text."),
    arrowPath: option.path().describe("The folder that tokenization2arrow wrote."),
  },
  resources: ({ arrowPath }) => ({ tokens: { path: arrowPath, as: "source" } }),
  arrow: {
    reads: ({ contentsColumnName }) => [contentsColumnName],
    // All the batches of one file come with the same call.
    setup: () => new WeakMap<object, Place>(),
    async addColumns(table, call) {
      const { state, resources, fileName } = call;
      const texts = [...(table.getChildAt(0) ?? [])].map((text: unknown) => text ?? "");
      if (!texts.every((text) => typeof text === "string"))
        throw new Error(`The column "${call.options.contentsColumnName}" does not hold text.`);
      // A file without any text has no token file.
      if (!state.has(call) && texts.some(Boolean))
        state.set(call, { counts: await tokenCounts(resources.tokens, fileName), texts: 0 });
      const place = state.get(call) ?? { counts: [], texts: 0 };
      const tokens = texts.map((text) => (text === "" ? 0 : (place.counts[place.texts++] ?? 0)));
      const [bytes, characters] = [texts.map((text) => Buffer.byteLength(text)), texts.map(codePoints)];
      return {
        doc_num_tokens: BigInt64Array.from(tokens, BigInt),
        doc_size_kbs: Float64Array.from(bytes, (size) => size / 1024),
        doc_num_chars: BigInt64Array.from(characters, BigInt),
        tokens_per_doc_size: Float64Array.from(tokens, (count, row) => count / (bytes[row] || 1)),
        tokens_per_doc_num_chars: Float64Array.from(tokens, (count, row) => count / (characters[row] || 1)),
      };
    },
    end(call) {
      const { counts = [], texts = 0 } = call.state.get(call) ?? {};
      if (texts === counts.length) return;
      throw new Error(
        `It has ${texts} texts, and its token file in ${call.resources.tokens.location} has ${counts.length}. ` +
          `${MISMATCH_REMEDY}.`,
      );
    },
  },
  keep: () => ({ empty: sql`doc_num_chars > 0` }),
  after: (_, { rowsOut, failures = [] }) => ({
    total_docs: rowsOut,
    mismatched_docs_tokens_files: failures.filter((message) => message.includes(MISMATCH_REMEDY)).length,
  }),
});
