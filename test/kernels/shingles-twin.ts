// The shingle kernel in plain TypeScript, step by step as the reference page gives it.
import { twister } from "../../src/kernels/twister.js";

const OTHER_PUNCTUATION =
  "\u00ab\u00b4\u00bb\u2013\u2014\u2019\u201c\u201d\u201e\u2026\u2236\u2501\u25ba\u3001\u3002\u3008\u3009\u300a\u300b\u300c\u300d" +
  "\u3010\u3011\uff01\uff05\uff08\uff09\uff0c\uff0e\uff1a\uff1b\uff1f\uff5e";
const PUNCTUATION = new RegExp(`[!-/:-@[-\`{-~\\p{Cc}${OTHER_PUNCTUATION}]`, "gu");
const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}\p{sc=Tibt}]/gu;

const bare = (text: string) => [...text].map((c) => c.normalize("NFD").replace(/\p{Mn}/gu, "")).join("");

export function unitsOf(text: string, unit: string, keepsNumbers = false): string[] {
  let folded = text.toLowerCase();
  if (!keepsNumbers) folded = folded.replace(/\p{Nd}+(\.\p{Nd}+)?/gu, "0");
  if (unit === "mixed") folded = folded.replace(UNSPACED, (c) => (bare(c) ? ` ${c} ` : c));
  folded = bare(folded.replace(PUNCTUATION, " ").replace(/\p{White_Space}+/gu, " ")).replace(/^ +| +$/g, "");
  return unit === "char" ? [...folded] : folded.split(" ").filter(Boolean);
}

export function shinglesOf(text: string, size: number, unit: string): string[] {
  const units = unitsOf(text, unit);
  const count = units.length === 0 ? 0 : Math.max(1, units.length - size + 1);
  return Array.from({ length: count }, (_, at) => units.slice(at, at + size).join(" "));
}

function murmur32(text: string): number {
  const bytes = Buffer.from(text);
  const padded = Buffer.concat([bytes, Buffer.alloc(4)]);
  const rotate = (value: number, by: number) => (value << by) | (value >>> (32 - by));
  let hash = 0;
  for (let at = 0; at <= bytes.length; at += 4) {
    hash ^= Math.imul(rotate(Math.imul(padded.readInt32LE(at), 0xcc9e2d51), 15), 0x1b873593);
    if (at + 4 <= bytes.length) hash = (Math.imul(rotate(hash, 13), 5) + 0xe6546b64) | 0;
  }
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

export function plainMinhash(text: string, size: number, unit: string, permutations: number, seed: number) {
  const hashes = shinglesOf(text, size, unit).map((shingle) => BigInt(murmur32(shingle)));
  if (hashes.length === 0) return null;
  const random = twister(seed);
  return Array.from({ length: permutations }, () => {
    const factor = (BigInt(random.next().value) << 32n) | BigInt(random.next().value) | 1n;
    return hashes.reduce((least, hash) => Math.min(least, Number(BigInt.asUintN(64, hash * factor) >> 32n)), Infinity);
  });
}
