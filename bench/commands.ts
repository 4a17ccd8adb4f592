import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { packageFile } from "../src/package-files.js";
import type { Job } from "./jobs.js";
import type { Command } from "./measure.js";
import { pythonWith } from "./set-up.js";

export function floorCommand(input: string, output: string): Command {
  return {
    program: process.execPath,
    args: [fileURLToPath(new URL("floor.js", import.meta.url)), input, output],
    // Queries run on libuv's pool, whose default of four threads would leave cores idle.
    env: { UV_THREADPOOL_SIZE: String(Math.max(4, availableParallelism())) },
  };
}

export function ourCommand({ steps, ourFlags = [] }: Job, input: string, output: string): Command {
  const chain = steps.map(({ transform }) => transform).join(",");
  const flags = [...steps.flatMap((step) => step.flags), ...ourFlags, "--quiet"];
  return { program: process.execPath, args: [packageFile("dist/bundle/main.js"), chain, input, output, ...flags] };
}

/** A command for each step, with the folders between them beside `output`. */
export function dpkCommands(python: string, { steps }: Job, input: string, output: string): Command[] {
  const folderBefore = (at: number): string => (at === 0 ? input : at === steps.length ? output : `${output}-${at}`);
  return steps.map(({ transform, flags, dpkPool }, at) => {
    const folders = { input_folder: folderBefore(at), output_folder: folderBefore(at + 1) };
    const pool = dpkPool ? ["--runtime_num_processors", String(availableParallelism())] : [];
    const launch =
      transform === "fdedup"
        ? [
            "dpk_fdedup.transform_python",
            "--input_folder",
            folders.input_folder,
            "--output_folder",
            folders.output_folder,
          ]
        : [
            `dpk_${transform}.${transform === "doc_quality" ? "transform_python" : "runtime"}`,
            "--data_local_config",
            JSON.stringify(folders),
          ];
    return {
      program: python,
      args: ["-m", ...launch, ...flags, ...pool],
      env: { AWS_EC2_METADATA_DISABLED: "true" },
      succeeded: () => dpkSucceeded(dpkRows(transform, folders.output_folder)),
    };
  });
}

/** Where DPK puts a transform's rows. */
export function dpkRows(transform: string | undefined, output: string): string {
  return transform === "fdedup" ? join(output, "cleaned") : output;
}

export function daftCommand({ name }: Job, input: string, output: string): Command {
  return {
    program: pythonWith("daft"),
    args: [packageFile("bench/peers/with-daft.py"), name, input, output],
    env: {
      DO_NOT_TRACK: "true",
      DAFT_ANALYTICS_ENABLED: "0",
      SCARF_NO_ANALYTICS: "true",
      AWS_EC2_METADATA_DISABLED: "true",
    },
  };
}

export function datatroveCommand(input: string, output: string): Command {
  return { program: pythonWith("datatrove"), args: [packageFile("bench/peers/datatrove-minhash.py"), input, output] };
}

/** A copy of the input with the integer ids that DPK's fdedup needs. Its other columns are the same bytes. */
export function withIds(input: string, folder: string, ...flags: string[]): string {
  const main = packageFile("dist/bundle/main.js");
  execFileSync(process.execPath, [main, "doc_id", input, folder, "--int-column", "int_id_column", "--quiet", ...flags]);
  return folder;
}

/** DPK's exit code says nothing: it is 0 after a failed job, and now and then it aborts after a good one. */
function dpkSucceeded(output: string): boolean {
  const path = join(output, "metadata.json");
  if (!existsSync(path)) return false;
  const metadata = JSON.parse(readFileSync(path, "utf8")) as { "job details"?: { status?: string } };
  return metadata["job details"]?.status === "success";
}
