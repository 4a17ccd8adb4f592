import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import { codeOf } from "../errors.js";

const HEARTBEAT_MS = 1000;
const DEAD_AFTER_MS = 10_000;
const POLL_MS = 100;

/** Waits while another process is making the file. The claim only saves work: without it, both would succeed. */
async function claim(path: string, lock: string, signal?: AbortSignal): Promise<void> {
  while (!existsSync(path)) {
    try {
      await writeFile(lock, "", { flag: "wx" });
      return;
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    const held = await stat(lock).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > DEAD_AFTER_MS) return;
    await setTimeout(POLL_MS, undefined, { signal });
  }
}

/** Has `make` write a file of a cache, unless it is there. It appears whole, and the workers of a machine make it once. */
export async function cacheFile(
  path: string,
  make: (scratch: string) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  if (existsSync(path)) return;
  const [lock, scratch] = [`${path}.dpk-lock`, `${path}.${randomUUID()}.incomplete`];
  await mkdir(dirname(path), { recursive: true });
  await claim(path, lock, signal);
  const heartbeat = setInterval(() => void utimes(lock, new Date(), new Date()).catch(() => undefined), HEARTBEAT_MS);
  try {
    if (!existsSync(path)) await make(scratch).then(() => rename(scratch, path));
  } finally {
    clearInterval(heartbeat);
    await Promise.all([scratch, lock].map((file) => rm(file, { force: true })));
  }
}
