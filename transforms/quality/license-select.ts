import { defineTransform, option, sql } from "../../src/authoring/index.js";
import { s3Cred } from "./lists.js";

function namesIn(path: string, json: string): string[] {
  const refuse = (fault: string): never => {
    throw new Error(`${path} ${fault}. Write the licences like ["MIT", "Apache-2.0"], with straight double quotes.`);
  };
  let names: unknown;
  try {
    names = JSON.parse(json);
  } catch {
    refuse("is not valid JSON");
  }
  if (!Array.isArray(names) || !names.every((name) => typeof name === "string")) return refuse("is no array of names");
  return names.length > 0 ? names : refuse("lists no licence");
}

export const licenseSelect = defineTransform({
  name: "license_select",
  summary: "Mark the rows whose licences are acceptable, in the column license_status.",
  prefix: "lc",
  options: {
    licensesFile: option.path().describe("A JSON array of names."),
    licenseColumnName: option.column("license").describe("A row's licence, or a list of them."),
    denyLicenses: option.boolean(false).describe("The file lists forbidden licences, not allowed ones."),
    allowNoLicense: option.boolean(false).describe("Accept rows without a licence."),
    s3Cred,
  },
  resources: ({ licensesFile: path, s3Cred: store }) => ({ json: { path, store, as: "text", scope: "job" } }),
  before: ({ licensesFile }, { resources }) => namesIn(licensesFile, resources.json),
  columns({ licenseColumnName, denyLicenses, allowNoLicense }, names) {
    const column = sql.column(licenseColumnName);
    const all = sql`CASE WHEN ends_with(typeof(${column}), ']') THEN TRY_CAST(${column} AS VARCHAR[]) ELSE [dpk_text(${column})] END`;
    const listed = sql`list_transform(${names}, lambda name: lower(upper(name)))`;
    const own = sql`list_transform(${all}, lambda name: lower(upper(name)))`;
    const isAcceptable = denyLicenses
      ? sql`NOT list_has_any(${own}, ${listed})`
      : sql`list_has_all(${listed}, ${own}) AND (${allowNoLicense} OR list_count(${all}) = len(${all}))`;
    return { license_status: sql`CASE WHEN list_count(${all}) > 0 THEN ${isAcceptable} ELSE ${allowNoLicense} END` };
  },
});
