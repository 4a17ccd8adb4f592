import { isBareCompressed, withoutCompression } from "../compressed-names.js";
import { Expansion } from "./expansion.js";
import { isDescription, type Decoder } from "./format.js";
import { decompress } from "./text/bytes.js";
import { zipMembers, type ZipMember } from "./zip.js";

/** Where macOS puts a file's attributes, under that file's own name. */
const MACOS_ATTRIBUTES = /(^|\/)(__MACOSX\/|\._[^/]*$)/;

const json = async () => (await import("./jsonl/decode.js")).decodeJsonParts;
/** An archive is read for the first of these that it has: beside JSON Lines, a `.json` file is most often no data. */
const KINDS = [
  { pattern: /\.(jsonl|ndjson)$/i, decoder: json },
  { pattern: /\.[ct]sv$/i, decoder: async () => (await import("./csv/decode.js")).decodeCsvParts },
  { pattern: /\.json$/i, decoder: json },
];

/** Reads an archive's tables, in its order, as one. */
export const decodeZip: Decoder = async (decoding) => {
  const all = (await zipMembers(decoding.source)).filter(({ name }) => !MACOS_ATTRIBUTES.test(name));
  const plainName = (name: string): string => withoutCompression(name) + (isBareCompressed(name) ? ".jsonl" : "");
  const matching = (pattern: RegExp): ZipMember[] =>
    all.filter(({ name }) => pattern.test(plainName(name)) && !isDescription(name));
  const kind = KINDS.find(({ pattern }) => matching(pattern).length > 0);
  const members = new Set(kind && matching(kind.pattern));
  const [first, ...others] = all.filter((member) => !members.has(member));
  if (first) {
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    decoding.notice(`members passed over: ${JSON.stringify(first.name)}${more}.`);
  }
  if (!kind) return false;
  return (await kind.decoder())(() => {
    const expansion = new Expansion(decoding.source.size, decoding.settings);
    expansion.expect([...members].reduce((sum, { size }) => sum + size, 0));
    return Array.from(members, ({ name, read }) => ({ member: name, chunks: expansion.count(decompress(read())) }));
  }, decoding);
};
