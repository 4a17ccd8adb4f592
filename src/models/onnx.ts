import { createRequire } from "node:module";
import { dirname, join, sep } from "node:path";
import { codeOf, InputError, messageOf, UsageError } from "../errors.js";
import { packageFile } from "../package-files.js";
import type { Model, OnnxModel, Tensor } from "./model.js";

const PACKAGE = "onnxruntime-node";
export const ONNX_FILES = ["onnx/model.onnx", "model.onnx"];

/** What we use of the package, which is not there to give its own types. */
interface Runtime {
  Tensor: new (data: BigInt64Array | Float32Array, dims: readonly number[]) => object;
  InferenceSession: {
    create(
      path: string,
      options: object,
    ): Promise<
      Pick<OnnxModel, "inputNames" | "outputNames"> & {
        run(inputs: Record<string, object>): Promise<Record<string, Tensor<Float32Array>>>;
      }
    >;
  };
}

function installCommand(): string {
  const root = packageFile("");
  const isGlobal = dirname(root).endsWith(`${sep}lib${sep}node_modules`);
  // Its install script only fetches libraries for GPUs.
  return `npm install ${isGlobal ? "--global " : ""}--ignore-scripts ${PACKAGE}`;
}

/** The runtime's path: beside this package, or else in the project at the working directory. */
export function requireOnnxRuntime(): string {
  for (const from of [packageFile("_"), join(process.cwd(), "_")]) {
    try {
      return createRequire(from).resolve(PACKAGE);
    } catch (error) {
      if (codeOf(error) !== "MODULE_NOT_FOUND") throw error;
    }
  }
  throw new UsageError(`It needs ONNX Runtime, which is large and so is not installed. Run: ${installCommand()}`);
}

export async function loadOnnx({ files }: Model, main: string): Promise<OnnxModel> {
  const { InferenceSession, Tensor } = createRequire(import.meta.url)(requireOnnxRuntime()) as Runtime;
  // The job's workers already take a core each, and a sum on one thread is the same however many there are.
  const options = { intraOpNumThreads: 1, interOpNumThreads: 1, logSeverityLevel: 4 };
  const session = await InferenceSession.create(files.get(main) ?? "", options).catch((error: unknown) => {
    throw new InputError(`ONNX Runtime cannot load its ${main}: ${messageOf(error)}`);
  });
  const { inputNames, outputNames } = session;
  return {
    files,
    inputNames,
    outputNames,
    run(inputs) {
      const taken = Object.entries(inputs).filter(([name]) => inputNames.includes(name));
      return session.run(Object.fromEntries(taken.map(([name, { data, dims }]) => [name, new Tensor(data, dims)])));
    },
  };
}
