import { statSync } from "node:fs";
import { join } from "node:path";
import { writeTenTimes } from "../ten-times.js";
import { compare, costLine, dpkSql, targetLine, type Scenario } from "./scenario.js";

/** On ten times the input, after a job that has rejected duplicates and short texts. */
export const report: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  await writeTenTimes(setting.input, at("ten"));
  const flags = ["--criteria-list", "['length(contents) > 500']", "--rejected", at("rejected")];
  await compare({ ...setting, runs: 1 }, () => [dpkSql(["ededup,fdedup,filter", at("ten"), at("out"), ...flags])]);
  const [cost] = await compare(setting, () => [dpkSql(["report", at("out")])]);
  return [
    costLine("the report", cost),
    targetLine(cost?.wallSeconds ?? NaN, "s", 5),
    targetLine(statSync(at("out/report.html")).size / 1e6, "MB of HTML", 3),
  ];
};
