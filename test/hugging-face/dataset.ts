import { createHash, hash } from "node:crypto";

export interface Blob {
  readonly bytes: Buffer;
  /** Git's id: of the bytes, or of their LFS pointer. */
  readonly oid: string;
  readonly lfs?: { oid: string; size: number; pointerSize: number };
}
export type Tree = ReadonlyMap<string, Blob>;

const gitId = (bytes: Buffer) => createHash("sha1").update(`blob ${bytes.length}\0`).update(bytes).digest("hex");

/** As with a new dataset's .gitattributes, and the hub's rule for large or binary files. */
export const needsLfs = (path: string, size: number, sample: Buffer) =>
  /\.(parquet|gz|bin)$/.test(path) || size > 10_000_000 || sample.subarray(0, 512).includes(0);

export function blobOf(bytes: Buffer, isLfs: boolean): Blob {
  if (!isLfs) return { bytes, oid: gitId(bytes) };
  const oid = hash("sha256", bytes);
  const pointer = Buffer.from(`version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${bytes.length}\n`);
  return { bytes, oid: gitId(pointer), lfs: { oid, size: bytes.length, pointerSize: pointer.length } };
}

/** A dataset's Git repository. */
export class Dataset {
  readonly commits = new Map<string, Tree>();
  readonly branches = new Map<string, string>();
  readonly tags = new Map<string, string>();
  access: "public" | "private" | "gated" = "public";

  constructor() {
    this.put({ "README.md": "# A dataset\n", ".gitattributes": "*.parquet filter=lfs diff=lfs merge=lfs -text\n" });
  }

  commitOf(revision: string): string | undefined {
    return this.commits.has(revision) ? revision : (this.branches.get(revision) ?? this.tags.get(revision));
  }

  tree(revision = "main"): Tree {
    return this.commits.get(this.commitOf(revision) ?? "") ?? new Map();
  }

  /** The paths below a folder, sorted. */
  names(folder: string, revision = "main"): string[] {
    const paths = [...this.tree(revision).keys()].filter((path) => path.startsWith(`${folder}/`));
    return paths.map((path) => path.slice(folder.length + 1)).sort();
  }

  commit(branch: string, tree: Tree): string {
    const id = hash("sha1", String(this.commits.size));
    this.commits.set(id, tree);
    this.branches.set(branch, id);
    return id;
  }

  /** Someone else's commit. Null removes a file. */
  put(files: Record<string, string | Buffer | null>, branch = "main"): string {
    const tree = new Map(this.tree(branch));
    for (const [path, contents] of Object.entries(files)) {
      const bytes = Buffer.from(contents ?? "");
      if (contents === null) tree.delete(path);
      else tree.set(path, blobOf(bytes, needsLfs(path, bytes.length, bytes)));
    }
    return this.commit(branch, tree);
  }
}

/** Files and folders, as the hub's API shows them. */
export function entriesOf(tree: Tree) {
  const folders = new Set(
    [...tree.keys()].flatMap((path) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index))),
  );
  return [
    ...[...folders].map((path) => ({ type: "directory", oid: hash("sha1", path), size: 0, path })),
    ...[...tree].map(([path, { bytes, oid, lfs }]) => ({ type: "file", oid, size: bytes.length, lfs, path })),
  ];
}
