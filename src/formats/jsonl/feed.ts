import type { Feeder } from "../format.js";
import { forEachPart, wholeFile } from "../text/parts.js";
import { jsonRows } from "./columns.js";
import { scanPart } from "./pass.js";
import { Scanner } from "./scanner.js";
import { Shape } from "./shape.js";

const LINE_FEED = 0x0a;
/** The scanner has turned all that is no record into these. */
const isBlank = (byte: number | undefined): boolean => byte === 0x20 || byte === 0x09 || byte === 0x0d;

/** A row for each record, with its line. This pass checks the strings too, since no step may ever parse them. */
export const feedJson: Feeder = {
  columns: [["json", "VARCHAR"]],
  rows: (survey, lines) => jsonRows(survey, lines, "TIMESTAMP"),
  read(reading, add) {
    const { settings, parses } = reading;
    const scanner = new Scanner(new Shape(settings, parses), settings);
    const addLines = async (block: Buffer): Promise<void> => {
      for (let next = 0; next < block.length;) {
        let [start, end] = [next, block.indexOf(LINE_FEED, next)];
        next = end + 1;
        while (isBlank(block[start])) start++;
        while (end > start && isBlank(block[end - 1])) end--;
        if (end > start) await add([block.subarray(start, end)]);
      }
    };
    return forEachPart(wholeFile(reading), reading, async (part) => {
      await scanPart(part, scanner, settings, addLines);
    });
  },
};
