// Prints the seconds that DPK's ededup takes on a Ray cluster that is up: dpk-on-ray.js PYTHON IN OUT
import { availableParallelism } from "node:os";
import { dpkCommands } from "../commands.js";
import { measure } from "../measure.js";
import { Servers, startRay } from "./start.js";

/** DPK's launcher joins no other. */
const PORT = 10001;

const [python = "", input = "", output = ""] = process.argv.slice(2);
const cores = availableParallelism();
const servers = new Servers(python);
try {
  // Its other actors reserve CPUs too, and it asks the dashboard whether they live.
  await startRay(servers, [cores + 2], { RAY_WITH_DASHBOARD: "1" }, PORT);
  const flags = ["--runtime_num_workers", String(cores), "--ededup_num_hashes", "1", "--run_locally", "false"];
  const commands = dpkCommands(python, { name: "", steps: [{ transform: "ededup.ray", flags }] }, input, output);
  const onCluster = commands.map((command) => ({ ...command, env: servers.variables }));
  console.log((await measure(onCluster, `${output}.log`)).wallSeconds);
} finally {
  servers.stop();
}
