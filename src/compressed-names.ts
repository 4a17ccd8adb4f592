// What a file's name says of its compression. The bytes decide how it is decompressed; the name gives only its format.

export const COMPRESSION_SUFFIXES = [".gz", ".zst", ".zstd", ".xz", ".bz2"];

const SUFFIX = /\.(gz|zstd?|xz|bz2)$/i;
/** Any other word between dots, as in `pile.train.zst`, is taken for a part of the name. */
const KNOWN_EXTENSION =
  /\.(jsonl?|ndjson|[ct]sv|warc|w[ae]t|parquet|arrows?|feather|ipc|avro|orc|zip|tar|te?xt|md|log|x?html?|xml|pdf|docx|sql|db|sqlite|bin|idx|np[yz]|pt|pkl|pickle|safetensors|img|iso|paths|cdxj?)$/i;

/** `a.jsonl` for `a.jsonl.gz`. */
export function withoutCompression(name: string): string {
  return name.replace(SUFFIX, "");
}

/** Whether a name gives a compression and no format, as `RC_2019-01.zst` does. Such dumps are JSON Lines. */
export function isBareCompressed(name: string): boolean {
  return /\.(zstd?|xz|bz2)$/i.test(name) && !KNOWN_EXTENSION.test(withoutCompression(name));
}
