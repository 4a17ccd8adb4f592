// There is no Kubernetes here. The manifests are checked against schemas, and their commands are run as a pod would run them.
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { parse, stringify } from "yaml";
import { Servers, sparkHome, startRay } from "../../../bench/clusters/start.js";
import { pack, ROOT } from "../../plugins/project.js";
import { writeFile } from "../../support/folder.js";
import { query, texts, writeFolder } from "../../support/parquet.js";
import { startS3, type S3 } from "../../support/s3.js";
import { python, runPython } from "../environment.js";

vi.setConfig({ testTimeout: 400_000 });

const deployed = (name: string) => readFileSync(join(ROOT, "deploy", name), "utf8");
const [job, rayJob, sparkApplication] = ["job", "ray-job", "spark-application"].map((name) =>
  parse(deployed(`${name}.yaml`)),
);
const servers = new Servers(python);
const at = (name: string) => join(servers.folder, name);
/** The image's paths, as they are here. */
const here = (text: string) => text.replaceAll("/opt/dpk-sql", at("image")).replaceAll("/pipeline/", `${ROOT}/deploy/`);
let s3: S3;
let image: Record<string, string>;

const run = ([program, ...args]: string[], env: object = {}, cwd = servers.folder) =>
  promisify(execFile)(program!, args, { cwd, env: { ...process.env, ...env } });
const inPod = (command: string[], env: object = {}) =>
  run(command, { ...servers.variables, ...s3.env, ...image, ...env });

beforeAll(async () => {
  const dockerfile = deployed("Dockerfile").replaceAll("\\\n", "");
  const [fetchHttpfs, , install] = [...dockerfile.matchAll(/^RUN (.*)/gm)].map(([, command]) => command!);
  mkdirSync(at("image/share"), { recursive: true });
  pack(ROOT, servers.folder);
  await run(["sh", "-ec", install!], { npm_config_prefix: at("image") });
  await run(["sh", "-ec", fetchHttpfs!], { PATH: `${dirname(python)}:${process.env.PATH}` }, at("image/share"));
  const variables = /^ENV (.*)/m.exec(dockerfile)![1]!.split(" ");
  image = Object.fromEntries(variables.map((pair) => here(pair).replace("$PATH", process.env.PATH!).split("=")));
  s3 = await startS3();
  await s3.bucket("corpora");
  await writeFolder(at("crawl"), {
    "a.parquet": texts("one", "two", "One"),
    "b.parquet": texts("two", "it's"),
  });
  await s3.putFolder("s3://corpora/crawl", at("crawl"));
});

afterAll(async () => {
  servers.stop();
  await s3.stop();
});

async function expectCleaned(type: string) {
  const rows = Object.values(await s3.readFolder("s3://corpora/clean")).flat();
  expect(rows.map(({ contents }) => contents)).toEqual(["one", "two", "it's"]);
  expect((await s3.metadata("s3://corpora/clean"))["job details"]["job type"]).toBe(type);
  for (const name of await s3.names("s3://corpora/clean")) await s3.remove(`s3://corpora/clean/${name}`);
}

function validate(...documents: object[]) {
  writeFile(at("checked.yaml"), documents.map((document) => stringify(document)).join("---\n"));
  return run([join(dirname(python), "kubernetes-validate"), "--strict", at("checked.yaml")]);
}

/** The operator's own models keep only the fields that they know. */
const throughSparkModels = (document: object) =>
  runPython(
    `import json, sys
from kubeflow_spark_api.models import SparkV1beta2SparkApplication as Application
print(json.dumps(Application.from_dict(json.loads(sys.argv[1])).to_dict()))`,
    JSON.stringify(document),
  );

test("the manifests have no field that their schemas lack", async () => {
  const { headGroupSpec, workerGroupSpecs } = rayJob.spec.rayClusterSpec;
  const pods = [headGroupSpec, ...workerGroupSpecs, sparkApplication.spec.driver].map(({ template }) => ({
    apiVersion: "v1",
    kind: "Pod",
    ...template,
    metadata: { name: "pod" },
  }));
  expect((await validate(job, ...pods)).stdout.match(/passed/g)).toHaveLength(4);
  await expect(validate({ ...job, spec: { ...job.spec, backofLimit: 1 } })).rejects.toThrow();

  expect(throughSparkModels(sparkApplication)).toEqual(sparkApplication);
  const misspelt = { ...sparkApplication, spec: { ...sparkApplication.spec, argument: [] } };
  expect(throughSparkModels(misspelt)).not.toEqual(misspelt);
});

test("the Job's command runs, and the image's httpfs loads", async () => {
  const entrypoint = JSON.parse(/^ENTRYPOINT (.*)/m.exec(deployed("Dockerfile"))![1]!);
  await inPod([...entrypoint, ...job.spec.template.spec.containers[0].args.map(here)]);
  await expectCleaned("pure python");
  await expect(query(`LOAD '${image.DPK_SQL_HTTPFS}'`)).resolves.toEqual([]);
});

test("the RayJob's command runs on a cluster whose head has no CPU", async () => {
  const { head } = await startRay(servers, [0, 1], image);
  await inPod(["sh", "-ec", here(rayJob.spec.entrypoint)], { RAY_ADDRESS: head });
  await expectCleaned("ray");
});

test("the SparkApplication's command runs", async () => {
  const { mainApplicationFile, arguments: args, sparkConf } = sparkApplication.spec;
  const SPARK_HOME = sparkHome(python);
  const conf = Object.entries(sparkConf).flatMap((pair) => ["--conf", pair.join("=")]);
  const command = [`${SPARK_HOME}/bin/spark-submit`, "--master", "local[1]", ...conf, mainApplicationFile, ...args];
  await inPod(command.map(here), { SPARK_HOME, PYSPARK_PYTHON: python });
  await expectCleaned("spark");
});

const LOAD_PIPELINE = `
import json, sys, yaml
from google.protobuf import json_format
from kfp import components
from kfp.pipeline_spec import pipeline_spec_pb2
components.load_component_from_file(sys.argv[1])
spec, platform = yaml.safe_load_all(open(sys.argv[1]))
json_format.ParseDict(spec, pipeline_spec_pb2.PipelineSpec())
print(json.dumps([spec, platform]))`;

test("an exported pipeline compiles with kfp, and its container's command runs with its plug-in and secret", async () => {
  writeFile(at("own/lib/it's.js"), 'export const column = "keyed";');
  writeFile(
    at("own/keyed.ts"),
    `import { defineTransform, option, sql } from "dpk-sql";
    import { column } from "./lib/it's.js";
    export default defineTransform({ name: "keyed", summary: "", options: { key: option.string().secret() },
      columns: ({ key }) => ({ [column]: sql\`length(\${key})\` }) });`,
  );
  writeFile(
    at("own/jobs/My job.yaml"),
    stringify({
      version: 1,
      input: "s3://corpora/crawl",
      plugins: ["../keyed.ts"],
      steps: [{ where: "contents = ${TEXT} OR length(contents) > ${LONG:-9}" }, { keyed: { key: "${KEY}" } }],
    }),
  );
  const { stdout } = await inPod(["dpk-sql", "export", "kfp", "own/jobs/My job.yaml", "--image", "mine:1"], {
    KEY: "hush",
  });
  expect(stdout).not.toContain("hush");
  writeFile(at("exported.py"), stdout);
  await run([python, "exported.py", "compiled.yaml"]);
  const [spec, platform] = runPython(LOAD_PIPELINE, at("compiled.yaml"));
  const { parameters } = spec.root.inputDefinitions;
  expect(Object.keys(parameters).sort()).toEqual(["input", "output", "var_LONG", "var_TEXT"]);
  expect(platform.platforms.kubernetes.deploymentSpec.executors["exec-dpk-sql"].secretAsEnv[0]).toMatchObject({
    secretName: "dpk-sql",
    keyToEnv: [{ envVar: "KEY", secretKey: "KEY" }],
  });

  const { container } = spec.deploymentSpec.executors["exec-dpk-sql"];
  const given: Record<string, string> = { output: "s3://corpora/kfp", var_TEXT: "it's" };
  const fill = (arg: string) =>
    arg.replace(
      /^\{\{\$\.inputs\.parameters\['(\w+)'\]\}\}$/,
      (_, name) => given[name] ?? parameters[name].defaultValue,
    );
  expect(container.image).toBe("mine:1");
  await inPod([...container.command, ...container.args.map(fill)], { KEY: "hush", TMPDIR: servers.folder });
  expect(await s3.readFolder("s3://corpora/kfp")).toEqual({ "b.parquet": [{ contents: "it's", keyed: 4 }] });
});
