import { readFile } from "node:fs/promises";
import { basename, dirname, extname, relative, resolve } from "node:path";
import { UsageError } from "../errors.js";
import { packageFile } from "../package-files.js";
import { isWithin } from "../storage/store.js";
import type { Survey } from "./survey.js";

const STORE_KEYS = ["S3_ACCESS_KEY", "S3_SECRET_KEY", "S3_ENDPOINT", "S3_REGION", "HF_TOKEN"];
/** Linux takes 128 KiB in one argument. */
const MOST_SCRIPT_BYTES = 120_000;

const shellText = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
/** JSON's strings, and lists of them, are Python's too. */
const pythonText = (value: string | readonly string[]): string => JSON.stringify(value);

/** Its arguments are the folders if any, the variables' values, and then flags. */
function scriptOf(path: string, { files, folders, variables }: Survey): string[] {
  let root = dirname(path);
  while (!Object.keys(files).every((file) => isWithin(file, root))) root = dirname(root);
  const place = (file: string): string => shellText(`./${relative(root, file)}`);
  const first = folders ? 3 : 1;
  const given = [...variables.keys()].map((name, at) => `--var="${name}=\${${first + at}}"`);
  return [
    'cd "`mktemp -d`"',
    ...Object.entries(files).map(
      ([file, text]) => `mkdir -p ${place(dirname(file))}; echo '${text}' | base64 -d > ${place(file)}`,
    ),
    // The values go to the end, so that the flags are left in front of them.
    `set -- "$@" ${[...given, "--", place(path), ...(folders ? ['"$1"', '"$2"'] : [])].join(" ")}`,
    `shift ${first - 1 + given.length}`,
    'exec dpk-sql run "$@"',
  ];
}

/** The source of a Kubeflow pipeline that runs a pipeline file. */
export async function kfpSource(
  path: string,
  survey: Survey,
  { image, secret }: { image: string; secret: string },
): Promise<string> {
  const script = scriptOf(resolve(path), survey);
  if (Buffer.byteLength(script.join("\n")) > MOST_SCRIPT_BYTES) {
    throw new UsageError(
      `${path} and its plug-ins are too large for a container's command. Put the plug-ins in the image, and name them by their full paths.`,
    );
  }
  const parameters: [string, string | undefined][] = [
    ...Object.entries<string | undefined>(survey.folders ?? {}),
    ...[...survey.variables].map(([name, fallback]): [string, string | undefined] => [`var_${name}`, fallback]),
  ];
  const names = parameters.map(([name]) => name);
  const values: Record<string, string> = {
    image: pythonText(image),
    secret: pythonText(secret),
    required: pythonText([...survey.secrets]),
    optional: pythonText(STORE_KEYS.filter((key) => !survey.secrets.has(key))),
    script: script.map((line) => `    ${pythonText(line)},`).join("\n"),
    name_text: pythonText(
      [
        "dpk-sql",
        ...(basename(path, extname(path))
          .toLowerCase()
          .match(/[a-z\d]+/g) ?? []),
      ]
        .join("-")
        .slice(0, 100),
    ),
    parameters: names.map((name) => `${name}: str`).join(", "),
    names: names.map((name) => `${name}, `).join(""),
    passed: names.map((name) => `${name}=${name}`).join(", "),
    // Python wants those without a default first.
    defaults: parameters
      .toSorted(([, a], [, b]) => Number(a !== undefined) - Number(b !== undefined))
      .map(([name, fallback]) => `${name}: str${fallback === undefined ? "" : ` = ${pythonText(fallback)}`}`)
      .join(", "),
  };
  const template = await readFile(packageFile("templates/kfp.py.txt"), "utf8");
  return template.replace(/__(\w+?)__/g, (whole, key: string) => values[key] ?? whole);
}
