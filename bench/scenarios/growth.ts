import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CHAIN } from "../jobs.js";
import type { Command } from "../measure.js";
import { writeTenTimes } from "../ten-times.js";
import { compare, costLine, dpkSql, leastLine, ratio, targetLine, type Scenario } from "./scenario.js";
import { afresh } from "./shapes.js";

const SLEEPERS = 32;
const SLEEP_SECONDS = 5;

/** Has the driver write its own CPU time, in microseconds, to a file when it ends. */
function reportingCpu(command: Command, path: string): Command {
  const program = `process.on("exit", () => process.getBuiltinModule("fs").writeFileSync(${JSON.stringify(path)},
    String(process.cpuUsage().user + process.cpuUsage().system)))`;
  return { ...command, args: ["--import", `data:text/javascript,${encodeURIComponent(program)}`, ...command.args] };
}

export const growth: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  await writeTenTimes(setting.input, at("ten"));
  const [once, ten, alone] = await compare(setting, () => [
    afresh(CHAIN, setting.input, at("once-out"), "--workers", "2"),
    reportingCpu(afresh(CHAIN, at("ten"), at("ten-out"), "--workers", "2"), at("driver.txt")),
    afresh(CHAIN, at("ten"), at("alone-out"), "--workers", "1"),
  ]);
  const driverSeconds = Number(readFileSync(at("driver.txt"), "utf8")) / 1e6;
  return [
    costLine("the chain", once),
    costLine("on ten times the input", ten),
    costLine("the same with one worker", alone),
    targetLine(ratio(ten, once), "times the time", 10),
    targetLine(ratio(ten, once, "peakBytes"), "times the peak", 1.25),
    leastLine(ratio(alone, ten), "times as fast with two workers", 1.8),
    targetLine((100 * driverSeconds) / (ten?.cpuSeconds ?? NaN), "% of the CPU time in the driver", 3),
  ];
};

/** If any two tasks took turns, sleeping would add twice its time. */
export const sleepers: Scenario = async (setting) => {
  const input = join(setting.scratch, "in");
  mkdirSync(input);
  for (let file = 0; file < SLEEPERS; file++) writeFileSync(join(input, `${file}.jsonl`), '{"contents": "z"}');
  const flags = ["--workers", String(SLEEPERS), "--memory", "16GB"];
  const [awake, asleep] = await compare(setting, () =>
    [0, SLEEP_SECONDS].map((seconds) =>
      dpkSql(["noop", input, `${input}-${seconds}`, "--sleep-sec", String(seconds), ...flags]),
    ),
  );
  const added = (asleep?.wallSeconds ?? NaN) - (awake?.wallSeconds ?? NaN);
  return [
    costLine(`${SLEEPERS} tasks`, awake),
    costLine(`each sleeping ${SLEEP_SECONDS} s`, asleep),
    targetLine(added / SLEEP_SECONDS, `times one sleep added by all ${SLEEPERS}`, 1.5),
  ];
};
