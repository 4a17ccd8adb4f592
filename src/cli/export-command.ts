import { readOptions } from "../authoring/option-schema.js";
import { option } from "../authoring/option.js";
import { Catalog } from "../dataset/catalog.js";
import { UsageError } from "../errors.js";
import { kfpSource } from "../pipeline/kfp.js";
import { surveyPipeline } from "../pipeline/survey.js";
import { parseArguments } from "./arguments.js";

const OPTIONS = {
  image: option.string("dpk-sql:plain").describe("The container's image, built from deploy/Dockerfile."),
  secret: option.string("dpk-sql").describe("The Kubernetes Secret with the credentials."),
};
const GROUP = { heading: "Flags of export:", options: OPTIONS };
const SYNTAX = {
  command: "export",
  usage: "kfp pipeline.yaml [flags]",
  description: "Print a Kubeflow pipeline, in Python, that runs a pipeline file.",
  groups: [GROUP],
  mostPositionals: 2,
};

export async function exportCommand(args: readonly string[]): Promise<number> {
  const parsed = parseArguments(SYNTAX, args);
  if (!parsed) return 0;
  const [target, path] = parsed.positionals;
  if (target !== "kfp" || path === undefined) throw new UsageError(`Usage: dpk-sql export ${SYNTAX.usage}`);
  const options = readOptions("", OPTIONS, parsed.given(GROUP), parsed.spell(GROUP));
  process.stdout.write(await kfpSource(path, await surveyPipeline(path, new Catalog()), options));
  return 0;
}
