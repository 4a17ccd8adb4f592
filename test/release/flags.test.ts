// After adding a flag or an export: npm run build && npx vitest run test/release -u. That never removes a line.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { flagsOf } from "../../src/cli/flags.js";
import { JOB_FLAGS } from "../../src/cli/job-flags.js";
import { Catalog } from "../../src/dataset/catalog.js";
import { yieldsShortFlag } from "../../src/dataset/later-flags.js";
import { workspace } from "../support/command.js";

const RECORD = `${import.meta.dirname}/flags.txt`;
/** The owner of the flags that go with every transform. */
const ANY = "*";

/** Lines of an owner and one spelling, with a line more for each choice. */
function linesOf(owner: string, groups: Parameters<typeof flagsOf>[0]): string[] {
  const own = flagsOf(owner === ANY ? groups : [...groups, ...JOB_FLAGS]).filter(({ group }) => groups.includes(group));
  return own.flatMap(({ short, full, settings }) => {
    const choices = settings?.type.includes("|") ? settings.type.split("|") : [];
    return [short, full, ...choices.map((choice) => `${full}=${choice}`)].map((flag) => `${owner} ${flag}`);
  });
}

async function currentLines(): Promise<string[]> {
  const { succeed } = await workspace();
  const general = linesOf(ANY, JOB_FLAGS);
  const commands = ["run", "query", "report", "export", "init", "new"].map(async (command) => {
    const flags = (await succeed(`${command} --help`)).stdout.match(/(?<=^ {2})--[\w-]+/gm) ?? [];
    const isGeneral = (flag: string) => ["run", "query"].includes(command) && general.includes(`${ANY} ${flag}`);
    return [command, ...flags.filter((flag) => !isGeneral(flag)).map((flag) => `${command} ${flag}`)];
  });
  const transforms = new Catalog().all.flatMap(({ name, prefix = name, options }) => [
    name,
    ...linesOf(name, [{ heading: "", prefix, options }]),
  ]);
  return [...new Set([...general, ...transforms, ...(await Promise.all(commands)).flat()])].sort();
}

const fullFlag = (owner: string, flag: string) => `--${owner.replaceAll("_", "-")}${flag.slice(1)}`;

/** The new flags that take a spelling which, in some chain of recorded transforms, meant something else. */
function ambiguities(recorded: readonly string[], current: readonly string[], transforms: readonly string[]): string[] {
  const inChains = (lines: readonly string[]) =>
    lines.map((line) => line.split(" ")).filter(([owner, flag]) => flag && [ANY, ...transforms].includes(owner!));
  const added = inChains(current.filter((line) => !recorded.includes(line)));
  return added
    .filter(([owner]) => owner === ANY || recorded.includes(owner!))
    .flatMap(([owner, flag]) =>
      inChains(recorded)
        .filter(([other, taken]) => taken === flag && other !== owner)
        .filter(([other]) => other === ANY || !yieldsShortFlag(fullFlag(owner!, flag!), fullFlag(other!, flag!)))
        .map(([other]) => `${flag} of ${owner} is also of ${other}`),
    );
}

test("every released command and flag is there, and means one thing wherever it did", async () => {
  const recorded = readFileSync(RECORD, "utf8").split("\n").filter(Boolean);
  const current = await currentLines();
  const transforms = new Catalog().all.map(({ name }) => name);
  expect(recorded.filter((line) => !current.includes(line))).toEqual([]);
  expect(ambiguities(recorded, current, transforms)).toEqual([]);
  await expect(`${current.join("\n")}\n`).toMatchFileSnapshot(RECORD);
});

test("a new transform may share a short flag, but a released one may not gain it", () => {
  const recorded = ["a", "a --seed", "b", "b --size"];
  const found = (...added: string[]) => ambiguities(recorded, [...recorded, ...added], ["a", "b", "c"]);
  expect(found("c", "c --seed", "b --other")).toEqual([]);
  expect(found("b --seed", "* --size")).toEqual(["--seed of b is also of a", "--size of * is also of b"]);
});
