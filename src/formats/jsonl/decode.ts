import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TIME_TYPE } from "../../survey.js";
import type { Decoder, Decoding } from "../format.js";
import { wholeFile, type Parts } from "../text/parts.js";
import { writeStaged } from "../text/staged-rows.js";
import { jsonRows } from "./columns.js";
import { passOver, skimmingFirst } from "./pass.js";

export const decodeJson: Decoder = (decoding) => decodeJsonParts(wholeFile(decoding), decoding);

/** Writes the objects of all the parts as one table, by way of clean JSON Lines in the scratch folder. */
export function decodeJsonParts(parts: Parts, decoding: Decoding): Promise<boolean> {
  const path = join(decoding.scratch, "rows.jsonl");
  return skimmingFirst(decoding, async (skims) => {
    writeFileSync(path, "");
    const { survey, lineBytes } = await passOver(parts, decoding, skims, (block) => appendFileSync(path, block));
    if (!survey) return false;
    decoding.onSurvey?.(survey);
    const typed = { ...survey, fields: decoding.fields ?? survey.fields };
    await writeStaged(decoding, jsonRows(typed, { path, compression: "uncompressed", lineBytes }, TIME_TYPE), survey);
    return true;
  });
}
