import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

const folder = resolve(".cache/integration");
const requirements = resolve("test/integration/requirements.txt");

/** The Python of the integration tests' own environment. */
export const python = `${folder}/bin/python`;

/** Runs a Python program and parses the JSON that it prints, if it prints any. */
export function runPython(program: string, ...args: string[]) {
  const printed = execFileSync(python, ["-c", program, ...args], { encoding: "utf8", maxBuffer: 1 << 28 });
  return printed.trim() ? JSON.parse(printed) : undefined;
}

/** ONNX Runtime is no dependency of the package, so programs that the tests start find it through NODE_PATH. */
function installOnnxRuntime() {
  const prefix = resolve(".cache/onnx");
  process.env.NODE_PATH = `${prefix}/node_modules`;
  if (existsSync(`${prefix}/node_modules/.package-lock.json`)) return;
  const args = ["install", "--silent", "--ignore-scripts", "--prefix", prefix, "onnxruntime-node@1.31.1"];
  execFileSync("npm", args, { stdio: "inherit" });
}

export default function setup() {
  installOnnxRuntime();
  const wanted = readFileSync(requirements, "utf8");
  const stamp = `${folder}/installed.txt`;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  execFileSync("python3", ["-m", "venv", folder], { stdio: "inherit" });
  execFileSync(python, ["-m", "pip", "install", "--quiet", "-r", requirements], { stdio: "inherit" });
  writeFileSync(stamp, wanted);
}
