import { expect, test } from "vitest";
import { passesOf } from "../../src/plan/phases.js";
import { planOf } from "../../src/plan/plan.js";
import type { RowStep, Step } from "../../src/plan/step.js";

const common = { requires: [], macros: [] };
const rows = (name: string, more: Partial<RowStep>): RowStep => ({
  ...common,
  kind: "rows",
  name,
  columns: [],
  counters: [],
  drop: [],
  ...more,
});
const keep = { mode: "all", rules: [{ name: "rule", value: ["true"] }] } as const;
const STEPS: Record<string, Step> = {
  annotate: rows("annotate", { columns: [{ name: "one", value: ["1"] }] }),
  number: rows("number", { columns: [{ name: "id", value: [{ hole: "rowNumber" }] }] }),
  filter: rows("filter", { keep }),
  dedup: rows("dedup", { keep, exchange: { key: ["contents"], values: [], decide: ["FROM keys"] } }),
  resize: { ...common, kind: "resize", name: "resize", limit: { rows: 2 } },
};
const planFor = (chain: string) => planOf(chain.split(",").map((name) => structuredClone(STEPS[name]!)));

test.each([
  ["number,annotate,filter", ["number annotate filter > write"], 1],
  ["annotate,number", ["annotate number > write"], 1],
  ["filter,number", ["filter > count", "number > write"], 2],
  ["dedup", [" > exchange", "dedup > write"], 2],
  ["dedup,number", [" > exchange", "dedup > count", "number > write"], 3],
  ["resize", [" > resize"], 1],
  ["resize,number", [" > resize", "number > write"], 2],
  ["number,dedup,filter,resize", ["number > exchange", "dedup filter > resize"], 3],
])("%s runs as %j", (chain, stages, passes) => {
  const plan = planFor(chain);
  const namesOf = (steps: readonly number[]) => steps.map((step) => plan.steps[step]!.name).join(" ");
  expect(plan.stages.map(({ steps, end }) => `${namesOf(steps)} > ${end.kind}`)).toEqual(stages);
  expect(passesOf(plan)).toBe(passes);
});

test("a stage depends on other files only through verdicts or row numbers", () => {
  const dependence = (chain: string) => planFor(chain).stages.map(({ dependent }) => dependent);
  expect(dependence("annotate,filter")).toEqual([false]);
  expect(dependence("filter,number")).toEqual([false, true]);
  expect(dependence("annotate,dedup")).toEqual([false, true]);
});

test("a plan is frozen, and survives JSON", () => {
  const plan = planFor("number,dedup,filter,resize");
  expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
  expect([plan, plan.stages, plan.stages[0]!.steps, plan.steps[0]].map(Object.isFrozen)).not.toContain(false);
});
