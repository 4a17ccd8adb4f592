import { readdirSync, readFileSync } from "node:fs";

/** A process can end between any two reads. */
function statusOf(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/status`, "latin1");
  } catch {
    return "";
  }
}

/** Gives a function that sums the resident bytes of a process and all its descendants, as they are when it is called. */
export function treeMemory(root: number): () => number {
  const parents = new Map<string, string | undefined>();
  const tree = new Set([String(root)]);
  return () => {
    // Each process's parent is read once, which keeps sampling cheap and holds on to orphans.
    const fresh = readdirSync("/proc").filter((name) => /^\d+$/.test(name) && !parents.has(name));
    for (const pid of fresh) parents.set(pid, /^PPid:\s+(\d+)/m.exec(statusOf(pid))?.[1]);
    let bytes = 0;
    for (const member of tree) {
      for (const pid of fresh) if (parents.get(pid) === member) tree.add(pid);
      bytes += 1024 * Number(/^VmRSS:\s+(\d+)/m.exec(statusOf(member))?.[1] ?? 0);
    }
    return bytes;
  };
}
