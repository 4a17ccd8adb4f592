import { spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { homedir, tmpdir } from "node:os";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { packageFile, packageVersion } from "../../package-files.js";
import { allocatorVariables } from "../executors/executor.js";
import type { Cluster } from "./engines.js";
import type { FromBridge, ToBridge } from "./protocol.js";

const TIMEOUT_SECONDS = 120;
const LOG_LINES = 12;
/** Ray's sockets lie far below its temporary folder, and a socket's path has at most 107 bytes. */
const LONGEST_TEMPORARY_FOLDER = 24;

function optionsOf(cluster: Cluster): Record<string, unknown> {
  if (cluster.engine === "spark") {
    const conf = Object.entries<unknown>({
      ...cluster.conf,
      ...(cluster.master && { "spark.master": cluster.master }),
    });
    return {
      conf: Object.fromEntries(conf.map(([key, value]) => [key, String(value)])),
      parallelization: Math.max(0, cluster.parallelization ?? 0),
    };
  }
  const { address = process.env.RAY_ADDRESS || "local", workerOptions = {}, creationDelay = 0 } = cluster;
  return { address: address === "local" ? undefined : address, workerOptions, creationDelay };
}

/** What a worker needs to start a host like the driver's. */
function driverOf(isLocalRay: boolean): Record<string, unknown> {
  const environment = allocatorVariables(1);
  const driver = { version: packageVersion(), package: packageFile(""), folder: process.cwd(), environment };
  // The bridge gives a local Ray another home folder, and the user's own has the credentials.
  return isLocalRay ? { ...driver, node: process.execPath, environment: { ...environment, HOME: homedir() } } : driver;
}

function pythonOf({ engine }: Cluster): string {
  const { DPK_SQL_PYTHON, PYSPARK_DRIVER_PYTHON, PYSPARK_PYTHON } = process.env;
  return DPK_SQL_PYTHON || (engine === "spark" && (PYSPARK_DRIVER_PYTHON || PYSPARK_PYTHON)) || "python3";
}

export interface Listener {
  readonly onMessage: (message: FromBridge) => void;
  readonly redact: (text: string) => string;
}

/** The Python process that talks to an engine. It leads a process group, which holds all that it starts. */
export class Bridge {
  readonly #child: ChildProcess;
  readonly #line: Duplex;
  readonly #scratch: string;
  readonly #ended: Promise<void>;
  /** What the engine printed as it started, which matters only if it fails. */
  #log: string[] | undefined = [];
  #isClosing = false;

  constructor(cluster: Cluster, workers: number | undefined, { onMessage, redact }: Listener) {
    const python = pythonOf(cluster);
    this.#scratch = mkdtempSync(`${tmpdir().length > LONGEST_TEMPORARY_FOLDER ? "/tmp" : tmpdir()}/dpk-`);
    this.#child = spawn(python, ["-B", packageFile(`python/dpk_${cluster.engine}.py`)], {
      stdio: ["ignore", "pipe", "pipe", "pipe"],
      detached: true,
    });
    this.#line = this.#child.stdio[3] as Duplex;
    const read = (input: NodeJS.ReadableStream | null, onLine: (line: string) => void): void => {
      if (input) createInterface({ input }).on("line", onLine).on("error", ignore);
    };
    for (const stream of [this.#child.stdout, this.#child.stderr]) read(stream, (line) => this.#print(redact(line)));
    read(this.#line, (line) => {
      const message = parse(line);
      if (message && "slots" in message) this.#log = undefined;
      if (message && !this.#isClosing) onMessage(message);
    });
    this.#ended = new Promise<string>((resolve) => {
      this.#child.on("error", () =>
        resolve(
          `The ${cluster.engine} runtime needs Python, and ${python} cannot be run. Install Python 3.9 or later, or name one in DPK_SQL_PYTHON.`,
        ),
      );
      this.#child.on("exit", (code, signal) => {
        const ending = `The bridge to ${cluster.engine}, in ${python}, has ended (${signal ?? `exit code ${code ?? 0}`}).`;
        // Its last lines may still be on their way.
        setImmediate(() => resolve([ending, ...(this.#log ?? [])].join("\n")));
      });
    }).then((fatal) => (this.#isClosing ? undefined : onMessage({ fatal })));

    const options = optionsOf(cluster);
    const driver = driverOf(cluster.engine === "ray" && options.address === undefined);
    const timeout = cluster.timeout ?? TIMEOUT_SECONDS;
    this.#write({ ...options, workers, timeout, driver, scratch: this.#scratch });
  }

  send(message: ToBridge): void {
    this.#write(message);
  }

  sendText(json: string): void {
    if (this.#line.writable) this.#line.write(Buffer.from(`${json}\n`));
  }

  /** Lets it give the cluster back for so long, and then ends whatever is left of its group. */
  async close(milliseconds: number): Promise<void> {
    this.#isClosing = true;
    this.#line.end();
    const timer = setTimeout(() => this.#kill(), milliseconds);
    await this.#ended;
    clearTimeout(timer);
    this.#kill();
    for (const stream of this.#child.stdio) stream?.destroy();
    await rm(this.#scratch, { recursive: true, force: true, maxRetries: 3 }).catch(ignore);
  }

  #write(message: object): void {
    this.sendText(JSON.stringify(message, (_, value: unknown) => (typeof value === "bigint" ? Number(value) : value)));
  }

  #print(line: string): void {
    if (this.#log) this.#log = [...this.#log, line].slice(-LOG_LINES);
    else if (!this.#isClosing) console.error(line);
  }

  #kill(): void {
    try {
      if (this.#child.pid !== undefined) process.kill(-this.#child.pid, "SIGKILL");
    } catch {
      // The group is empty already.
    }
  }
}

function ignore(): undefined {
  return undefined;
}

/** Nothing, for a line that the bridge's end has cut short. */
function parse(line: string): FromBridge | undefined {
  try {
    return JSON.parse(line) as FromBridge;
  } catch {
    return undefined;
  }
}
