import { join } from "node:path";
import { compare, costLine, dpkSql, targetLine, type Scenario } from "./scenario.js";

/** The chain, and then the same command again. */
export const resume: Scenario = async (setting) => {
  const flags = [
    "--hash-column",
    "h",
    "--int-column",
    "id",
    "--criteria-list",
    "['length(contents) > 1000']",
    "--max-rows-per-table",
    "5000",
  ];
  const [first, again] = await compare(setting, (round) => {
    const command = dpkSql([
      "doc_id,ededup,filter,resize",
      setting.input,
      join(setting.scratch, `out-${round}`),
      ...flags,
      "--resume",
    ]);
    return [command, command];
  });
  return [
    costLine("first run", first),
    costLine("resumed", again),
    targetLine(again?.wallSeconds ?? NaN, "s to resume a finished job", 1),
  ];
};
