// The quality annotators and presets: their speed, and how far their results are their peers'.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { packageFile } from "../../src/package-files.js";
import { quoteName, quoteText } from "../../src/sql-text.js";
import { dpkCommands, floorCommand } from "../commands.js";
import type { Job, Step } from "../jobs.js";
import { measure, type Command } from "../measure.js";
import { parquetFiles } from "../parquet-files.js";
import { pythonWith } from "../set-up.js";
import { compare, costLine, dpkSql, leastLine, ratio, targetLine, type Scenario } from "./scenario.js";
import { afresh } from "./shapes.js";

const SAMPLE_FILES = 4;
/** DPK's Gopher annotator is by far its slowest. */
const GOPHER_FILES = 2;

const GOPHER: Step = { transform: "gopher_repetition_annotator", flags: ["--gra_contents_column_name", "contents"] };
const FINEWEB: Step = {
  transform: "fineweb_quality_annotator",
  flags: [
    "--fineweb_quality_contents_column_name",
    "contents",
    "--fineweb_quality_dup_line_char_frac_cname",
    "fineweb_dup_chars",
  ],
};

function firstFiles(input: string, count: number, folder: string): string {
  mkdirSync(folder);
  for (const [at, name] of parquetFiles(input).slice(0, count).entries())
    copyFileSync(join(input, name), join(folder, `${at}.parquet`));
  return folder;
}

function emptied(folder: string): string {
  rmSync(folder, { recursive: true, force: true });
  return folder;
}

const scanOf = (folder: string): string => `read_parquet(${quoteText(join(folder, "*.parquet"))})`;

async function select<Row>(query: string): Promise<Row[]> {
  const instance = await DuckDBInstance.create(":memory:");
  const connection = await instance.connect();
  const rows = (await connection.runAndReadAll(query)).getRowObjectsJS();
  connection.closeSync();
  instance.closeSync();
  return rows as Row[];
}

const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;

/** A line for each column that the peer added. */
async function sharesOfEqual(input: string, ours: string, theirs: string): Promise<string[]> {
  const names = (folder: string): string => `SELECT column_name AS name FROM (DESCRIBE FROM ${scanOf(folder)})`;
  const given = (await select<{ name: string }>(names(input))).map(({ name }) => name);
  const lines = [];
  for (const { name } of await select<{ name: string }>(names(theirs))) {
    if (given.includes(name)) continue;
    const side = (folder: string, alias: string): string =>
      `(SELECT ${quoteName(name)}::DOUBLE AS ${alias} FROM ${scanOf(folder)})`;
    const within = (share: number): string => `count_if(abs(a - b) <= ${share} * abs(b)) / count(*)`;
    const [{ equal, near, rows } = { equal: NaN, near: NaN, rows: 0 }] = await select<
      Record<"equal" | "near" | "rows", number>
    >(
      `SELECT ${within(1e-9)} AS equal, ${within(0.01)} AS near, count(*)::DOUBLE AS "rows" FROM ${side(ours, "a")} POSITIONAL JOIN ${side(theirs, "b")}`,
    );
    lines.push(`  ${name}: ${percent(equal)} of ${rows} equal DPK's${equal < 1 ? `, ${percent(near)} within 1%` : ""}`);
  }
  return lines;
}

/** DPK with NLTK's model at hand, and doc_quality with the English word list that DPK comes with. */
function dpkForText(): { run: (step: Step, input: string, output: string) => Command[]; docQuality: Step } {
  const python = pythonWith("dpk-text");
  const script = "import sysconfig; print(sysconfig.get_path('purelib'))";
  const packages = execFileSync(python, ["-c", script], { encoding: "utf8" }).trim();
  const NLTK_DATA = join(packages, "llama_index/core/_static/nltk_cache");
  return {
    run: (step, input, output) =>
      dpkCommands(python, { name: step.transform, steps: [{ ...step, dpkPool: true }] }, input, emptied(output)).map(
        (command) => ({ ...command, env: { ...command.env, NLTK_DATA } }),
      ),
    docQuality: {
      transform: "doc_quality",
      flags: ["--docq_bad_word_filepath", join(packages, "dpk_doc_quality/ldnoobw/en")],
    },
  };
}

const jobOf = (...steps: Step[]): Job => ({ name: "quality", steps });

/** doc_quality beside DPK's, and the values of three annotators. The other two run once. */
export const annotators: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  const { run, docQuality } = dpkForText();
  const sample = firstFiles(setting.input, SAMPLE_FILES, at("sample"));
  const [ours, theirs] = await compare(setting, () => [
    afresh(jobOf(docQuality), sample, at("ours")),
    ...run(docQuality, sample, at("dpk")),
  ]);
  const lines = [
    costLine(`doc_quality on ${SAMPLE_FILES} files`, ours),
    costLine("DPK", theirs),
    leastLine(ratio(theirs, ours), "times as fast as DPK", 10),
    ...(await sharesOfEqual(sample, at("ours"), at("dpk"))),
  ];
  for (const [step, input] of [
    [FINEWEB, sample],
    [GOPHER, firstFiles(setting.input, GOPHER_FILES, at("smaller"))],
  ] as const) {
    const own = await measure([afresh(jobOf(step), input, at("ours"))], at("log.txt"));
    const peer = await measure(run(step, input, at("dpk")), at("log.txt"));
    lines.push(
      costLine(step.transform, own),
      costLine("DPK", peer),
      ...(await sharesOfEqual(input, at("ours"), at("dpk"))),
    );
  }
  return lines;
};

/** The Gopher and FineWeb presets beside datatrove's filters, with its threshold for repeated lines. */
export const presets: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  const sample = firstFiles(setting.input, SAMPLE_FILES, at("sample"));
  const [ours, theirs] = await compare(setting, () => {
    // datatrove skips the tasks that its logs call finished.
    emptied(at("datatrove-logs"));
    return [
      dpkSql([
        "quality_filter",
        sample,
        emptied(at("ours")),
        "--preset",
        "gopher,fineweb",
        "--repeated-char-frac",
        "0.01",
      ]),
      {
        program: pythonWith("datatrove"),
        args: [packageFile("bench/peers/datatrove-quality.py"), sample, emptied(at("datatrove"))],
      },
    ];
  });
  const [{ rows = NaN, both = NaN, onlyOurs = NaN, onlyTheirs = NaN } = {}] = await select<Record<string, number>>(`
    SELECT count(*)::DOUBLE AS "rows", count_if(a AND b)::DOUBLE AS "both",
      count_if(a AND NOT b)::DOUBLE AS onlyOurs, count_if(b AND NOT a)::DOUBLE AS onlyTheirs
    FROM (SELECT document_id IN (SELECT document_id FROM ${scanOf(at("ours"))}) AS a,
      document_id IN (SELECT id FROM ${scanOf(at("datatrove"))}) AS b FROM ${scanOf(sample)})`);
  return [
    costLine(`quality_filter on ${SAMPLE_FILES} files`, ours),
    costLine("datatrove", theirs),
    leastLine(ratio(theirs, ours), "times as fast as datatrove", 25),
    `  They agree on ${percent(1 - (onlyOurs + onlyTheirs) / rows)} of ${rows} documents.`,
    `  Both keep ${both}, dpk-sql alone ${onlyOurs}, and datatrove alone ${onlyTheirs}.`,
  ];
};

/** Three annotators and a filter on a column of each, as one chain. */
export const scoring: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  const criteria = "['docq_total_words >= 50', 'dup_5_grams <= 0.15', 'frac_line_punct > 0.12']";
  const filter = { transform: "filter", flags: ["--filter_criteria_list", criteria] };
  const job = jobOf({ transform: "doc_quality", flags: [] }, GOPHER, FINEWEB, filter);
  const [ours, floor] = await compare(setting, () => [
    afresh(job, setting.input, at("ours")),
    floorCommand(setting.input, emptied(at("floor"))),
  ]);
  return [
    costLine("doc_quality, the Gopher and FineWeb annotators, filter", ours),
    costLine("floor", floor),
    targetLine(ratio(ours, floor), "times the floor", 5),
  ];
};
