// Real clusters on loopback, for the benchmark and the integration tests.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { packageFile } from "../../src/package-files.js";

type Variables = Record<string, string>;

const START_SECONDS = 240;
/** Ends the server's group when the server ends, or this process does. */
const TETHER = '("$@"; kill -KILL 0) & read line; kill -KILL 0';

/** Processes that share a folder for their logs and files. */
export class Servers {
  /** Short, since Ray's sockets lie far below it. */
  readonly folder = mkdtempSync("/tmp/dpk-c");
  /** With these, neither engine listens or calls beyond loopback. A job that joins the cluster needs them too. */
  readonly variables: Variables;
  readonly #groups: number[] = [];
  #logs = 0;

  constructor(python: string) {
    // Without this file in its home folder, Ray asks the clouds' metadata addresses where it runs.
    writeFileSync(join(this.folder, "ray_bootstrap_config.yaml"), "{}");
    this.variables = {
      HOME: this.folder,
      AWS_EC2_METADATA_DISABLED: "true",
      RAY_USAGE_STATS_ENABLED: "0",
      RAY_USAGE_STATS_REPORT_URL: "disabled",
      RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER: "0",
      // gRPC's fork handlers now and then kill the process that Ray starts for a client.
      GRPC_ENABLE_FORK_SUPPORT: "0",
      RAY_TMPDIR: this.folder,
      SPARK_LOCAL_IP: "127.0.0.1",
      SPARK_LOCAL_HOSTNAME: "localhost",
      DPK_SQL_PYTHON: python,
    };
  }

  /** Starts a process, and waits until it prints what matches. */
  async start(command: readonly string[], variables: Variables, ready: RegExp): Promise<string[]> {
    const log = join(this.folder, `server-${this.#logs++}.log`);
    const output = openSync(log, "w");
    const env = { ...process.env, ...this.variables, ...variables };
    const child = spawn("sh", ["-c", TETHER, "sh", ...command], {
      env,
      stdio: ["pipe", output, output],
      detached: true,
    });
    await once(child, "spawn");
    if (child.pid !== undefined) this.#groups.push(child.pid);
    for (let tries = 0; tries < START_SECONDS * 10 && child.signalCode === null; tries++) {
      const found = ready.exec(readFileSync(log, "utf8"));
      if (found) return found;
      await setTimeout(100);
    }
    throw new Error(`${command.join(" ")} did not start:\n${readFileSync(log, "utf8").slice(-2000)}`);
  }

  stop(): void {
    for (const group of this.#groups.splice(0)) {
      try {
        process.kill(-group, "SIGKILL");
      } catch {
        // It has ended by itself.
      }
    }
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 10 });
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Starts a node for each number of CPUs. Gives the head's address, and that for Ray's client. */
export async function startRay(
  servers: Servers,
  cpus: readonly number[],
  variables: Variables = {},
  clientPort?: number,
): Promise<{ head: string; client: string }> {
  const port = clientPort ?? (await freePort());
  const script = [servers.variables.DPK_SQL_PYTHON ?? "", packageFile("bench/clusters/ray_cluster.py")];
  const [, head = ""] = await servers.start([...script, ...[port, ...cpus].map(String)], variables, /Up at (\S+)\n/);
  return { head, client: `ray://127.0.0.1:${port}` };
}

export function sparkHome(python: string): string {
  const program = "from importlib.util import find_spec; print(find_spec('pyspark').submodule_search_locations[0])";
  return execFileSync(python, ["-c", program], { encoding: "utf8" }).trim();
}

/** Starts a standalone master, and a worker for each number of cores. Gives the master's URL. */
export async function startSpark(servers: Servers, cores: readonly number[], own: Variables = {}): Promise<string> {
  const SPARK_HOME = sparkHome(servers.variables.DPK_SQL_PYTHON ?? "");
  const variables = { ...own, SPARK_HOME, SPARK_MASTER_OPTS: "-Dspark.master.rest.enabled=false" };
  const command = (name: string): string[] => [
    `${SPARK_HOME}/bin/spark-class`,
    `org.apache.spark.deploy.${name}`,
    ...["--host", "127.0.0.1", "--port", "0", "--webui-port", "0"],
  ];
  const port = String(await freePort());
  const master = `spark://127.0.0.1:${port}`;
  await servers.start([...command("master.Master"), "--port", port], variables, /ALIVE/);
  await Promise.all(
    cores.map((count, place) => {
      const flags = ["--cores", String(count), "--memory", "2g", "--work-dir", `${servers.folder}/work-${place}`];
      return servers.start([...command("worker.Worker"), ...flags, master], variables, /Successfully registered/);
    }),
  );
  return master;
}
