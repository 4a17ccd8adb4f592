import { hash, scryptSync } from "node:crypto";
import { flagOf } from "../../authoring/option-schema.js";
import type { JobStep } from "../../authoring/step.js";
import { jsonText } from "../../json-text.js";
import { packageVersion } from "../../package-files.js";
import type { Plan } from "../../plan/plan.js";
import type { Step } from "../../plan/step.js";
import { sqlFileVersions } from "./sql-file-versions.js";

/**
 * Raised whenever the results of tasks change their shape or their meaning, so that no job resumes from an older one's.
 * A record without it is of the first release.
 */
const CACHE_FORMAT = 2;

/** Names a piece of work by all that its result depends on. */
export function fingerprint(...parts: readonly unknown[]): string {
  // Encoded from the bytes, since a slice of a string would keep all of it in memory.
  return hash("sha256", JSON.stringify(parts), "buffer").toString("base64url", 0, 16);
}

interface StepRecord {
  readonly name: string;
  readonly options: Readonly<Record<string, string>>;
  readonly resources: Readonly<Record<string, string>>;
  /** Of the files that its SQL reads, if it reads any. */
  readonly sqlFiles?: string;
  readonly fingerprint: string;
}

/** What a job does, whatever its input: stored, so that a later job can say how it differs. */
export interface JobRecord {
  readonly version: string;
  readonly cacheFormat?: number;
  readonly steps: readonly StepRecord[];
  readonly rejects?: boolean;
  /** The settings for reading and writing files that are not the defaults. */
  readonly files?: Readonly<Record<string, string>>;
}

/** A step's resources and code count by their contents, and not by their paths. */
function stepFingerprint(step: Step, secrets: readonly string[]): string {
  const resources = step.resources?.map((resource) => ({ ...resource, path: "" }));
  const code = step.code && { ...step.code, module: "" };
  const { index, list, ...exchange } = (step.kind === "rows" ? step.exchange : undefined) ?? {};
  const outside = [index?.parameters, index?.entries, index?.read !== undefined, list?.query];
  const text = JSON.stringify({ ...step, origin: "", resources, code, exchange, outside });
  // A short secret could be found from a fast hash of it by trying.
  const isSecret = secrets.some((secret) =>
    [secret, secret.replaceAll("'", "''")].some((form) => text.includes(JSON.stringify(form).slice(1, -1))),
  );
  return fingerprint(isSecret ? scryptSync(text, "dpk-sql", 32).toString("hex") : text);
}

function stepRecordOf(step: Step, given: JobStep | undefined): StepRecord {
  const files = sqlFileVersions(step);
  return {
    name: step.name,
    options: Object.fromEntries(Object.entries(given?.parameters ?? {}).map(([key, value]) => [key, jsonText(value)])),
    resources: Object.fromEntries(step.resources?.map(({ name, version }) => [name, version]) ?? []),
    sqlFiles: files.length > 0 ? fingerprint(files) : undefined,
    fingerprint: fingerprint(stepFingerprint(step, given?.secrets ?? []), files),
  };
}

export function jobRecordOf(plan: Plan, steps: readonly JobStep[], files: JobRecord["files"]): JobRecord {
  return {
    version: packageVersion(),
    cacheFormat: CACHE_FORMAT,
    rejects: plan.rejects,
    files,
    steps: plan.steps.map((step, at) => stepRecordOf(step, steps[at])),
  };
}

/** An option that never reaches the plan, such as one that has no effect, changes no result. */
export function jobFingerprint({ version, cacheFormat, steps, rejects = false, files = {} }: JobRecord): string {
  return fingerprint(
    version,
    cacheFormat,
    rejects,
    steps.map((step) => step.fingerprint),
    files,
  );
}

/** What makes this job's results differ from an earlier one's, as clauses. */
export function differences(before: JobRecord, now: JobRecord): string[] {
  if (before.version !== now.version) return [`dpk-sql was ${before.version} and is ${now.version}`];
  if (before.cacheFormat !== now.cacheFormat) return ["another release of dpk-sql stored its work in another form"];
  if (Boolean(before.rejects) !== Boolean(now.rejects))
    return [`rejected rows were ${before.rejects ? "" : "not "}written, and now they are${now.rejects ? "" : " not"}`];
  const [was, is] = [before, now].map(({ steps }) => steps.map(({ name }) => name).join(",") || "none");
  if (was !== is) return [`the steps were ${was ?? ""} and are ${is ?? ""}`];
  const [earlier, current] = [before.files ?? {}, now.files ?? {}];
  const setting = Object.keys({ ...earlier, ...current }).find((key) => earlier[key] !== current[key]);
  if (setting)
    return [`${flagOf(setting)} was ${earlier[setting] ?? "not given"} and is ${current[setting] ?? "not given"}`];
  return now.steps.flatMap((step, at) => {
    const old = before.steps[at];
    if (!old || old.fingerprint === step.fingerprint) return [];
    const changed = (part: "options" | "resources"): string[] =>
      Object.keys(step[part]).filter((key) => step[part][key] !== old[part][key]);
    const found = [
      ...changed("options").map(
        (key) => `${step.name}'s ${key} was ${old.options[key] ?? "null"} and is ${step.options[key] ?? "null"}`,
      ),
      ...changed("resources").map((key) => `${step.name}'s resource "${key}" has changed`),
      ...(step.sqlFiles === old.sqlFiles
        ? []
        : [`a file that ${step.name}'s SQL reads has changed, or cannot be checked`]),
    ];
    return found.length > 0 ? found : [`${step.name}'s SQL, code, secret options or prepared data have changed`];
  });
}
