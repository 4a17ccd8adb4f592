// A hub on loopback, written from the hub's API documentation and the source of its Python and JavaScript clients.
// Its storage has another origin, as the real one has.
import { hash } from "node:crypto";
import { blobOf, Dataset, entriesOf, needsLfs } from "./dataset.js";
import { ranged, serve, type Reply, type Request } from "./server.js";

export const WRITER = "hf_writerSecret0123456789";
export const READER = "hf_readerSecret0123456789";
const PAGE = 20;
const PART_BYTES = 1 << 20;
const ROUTE =
  /^(?:\/api)?\/datasets\/([^/]+\/[^/]+?)(?:\.git\/info\/lfs\/objects)?\/([\w-]+)(?:\/([^/]+))?(?:\/(.*))?$/;

const refuse = (status: number, error: string, code?: string): Reply => ({
  status,
  body: { error },
  headers: { "x-error-message": encodeURI(error).replaceAll("%20", " "), ...(code && { "x-error-code": code }) },
});

/** A request, with the name of its kind: the hub's action, or `download`, `put`, `part` or `complete`. */
export type Seen = Request & { readonly kind: string; readonly isStorage: boolean };

export class Hub {
  endpoint = "";
  storage = "";
  readonly datasets = new Map<string, Dataset>();
  readonly requests: Seen[] = [];
  /** Signed links are good only while this stays the same. */
  signature = "signed-0";
  /** May answer in the hub's place, or change what `proceed` answers. */
  intercept: (request: Seen, proceed: () => Reply) => Reply | undefined | Promise<Reply | undefined> = () => undefined;
  readonly #objects = new Map<string, Buffer>();
  readonly #parts = new Map<string, Buffer>();

  static async start(): Promise<Hub> {
    const hub = new Hub();
    const handle = async (request: Seen, proceed: () => Reply) => {
      hub.requests.push(request);
      return (await hub.intercept(request, proceed)) ?? proceed();
    };
    hub.endpoint = await serve((request) => {
      const [, , action = request.url.pathname.slice(1)] = ROUTE.exec(request.url.pathname) ?? [];
      return handle({ ...request, kind: action, isStorage: false }, () => hub.#answer(request));
    });
    hub.storage = await serve((request) =>
      handle({ ...request, kind: request.url.pathname.split("/")[1]!, isStorage: true }, () => hub.#store(request)),
    );
    return hub;
  }

  create(name: string, files: Parameters<Dataset["put"]>[0] = {}): Dataset {
    const dataset = new Dataset();
    dataset.put(files);
    this.datasets.set(name, dataset);
    return dataset;
  }

  count(kind: string): number {
    return this.requests.filter((request) => request.kind === kind).length;
  }

  #link(path: string): string {
    return `${this.storage}/${path}?signature=${this.signature}`;
  }

  #keep(oid: string, bytes: Buffer): Reply {
    if (hash("sha256", bytes) !== oid) return refuse(400, "The bytes do not have this hash");
    this.#objects.set(oid, bytes);
    return {};
  }

  #store(request: Request): Reply {
    const { url, headers, body } = request;
    const [, kind, oid = ""] = url.pathname.split("/");
    if (headers.authorization) return { status: 400 };
    if (url.searchParams.get("signature") !== this.signature) return { status: 403 };
    if (kind === "download") return ranged(request, this.#objects.get(oid)!, { etag: `"${hash("sha256", oid)}"` });
    if (headers["content-length"] === undefined) return { status: 411 };
    if (kind === "put") return this.#keep(oid, body);
    const etag = `"${hash("md5", body)}"`;
    this.#parts.set(etag, body);
    return { headers: { etag } };
  }

  #answer(request: Request): Reply {
    const { url, headers, body } = request;
    if (url.pathname === "/complete") {
      const { oid, parts } = JSON.parse(body.toString());
      if (parts.some(({ partNumber }, at) => partNumber !== at + 1)) return refuse(400, "Parts are out of order");
      return this.#keep(oid, Buffer.concat(parts.map(({ etag }) => this.#parts.get(etag))));
    }
    const [, name = "", action = "", ...rest] = ROUTE.exec(url.pathname) ?? [];
    const [revision = "", path = ""] = rest.map((part) => decodeURIComponent(part ?? ""));
    const token = headers.authorization?.replace("Bearer ", "");
    const dataset = this.datasets.get(name);
    if (token && ![WRITER, READER].includes(token)) return refuse(401, `Invalid credentials: ${token}`);
    if (!dataset || (dataset.access === "private" && !token))
      return token ? refuse(404, "Repository not found", "RepoNotFound") : refuse(401, "Invalid username or password.");
    if (dataset.access === "gated" && action === "resolve")
      return refuse(token ? 403 : 401, "Access is restricted.", "GatedRepo");
    if (["preupload", "commit", "batch", "verify"].includes(action) && token !== WRITER)
      return refuse(token ? 403 : 401, "Forbidden: you must use a write token");
    const named = (refs: Map<string, string>) => [...refs].map(([name, targetCommit]) => ({ name, targetCommit }));
    if (action === "refs") return { body: { branches: named(dataset.branches), tags: named(dataset.tags) } };
    if (action === "batch") return this.#batch(name, JSON.parse(body.toString()));
    if (action === "verify") return this.#objects.has(JSON.parse(body.toString()).oid) ? {} : refuse(404, "No object");

    const sha = dataset.commitOf(revision);
    if (!sha) return refuse(404, `Invalid rev id: ${revision}`, "RevisionNotFound");
    const tree = dataset.tree(sha);
    const absent = refuse(404, "Entry not found", "EntryNotFound");
    switch (action) {
      case "revision":
        return { body: { id: name, sha } };
      case "paths-info": {
        const { paths } = JSON.parse(body.toString());
        return { body: entriesOf(tree).filter((entry) => paths.includes(entry.path)) };
      }
      case "tree": {
        const entries = entriesOf(tree).filter((entry) => entry.path.startsWith(path && `${path}/`));
        const [start, next] = [Number(url.searchParams.get("cursor")), new URL(url)];
        next.searchParams.set("cursor", String(start + PAGE));
        const link = start + PAGE < entries.length ? { link: `<${next}>; rel="next"` } : undefined;
        return entries.length > 0 ? { body: entries.slice(start, start + PAGE), headers: link } : absent;
      }
      case "resolve":
      case "resolve-cache": {
        const blob = tree.get(path);
        if (!blob) return absent;
        if (action === "resolve-cache") return ranged(request, blob.bytes, { etag: `"${blob.oid}"` });
        if (blob.lfs) this.#objects.set(blob.lfs.oid, blob.bytes);
        const location = blob.lfs
          ? this.#link(`download/${blob.lfs.oid}`)
          : `/api/datasets/${name}/resolve-cache/${sha}/${encodeURIComponent(path)}`;
        const etag = `"${blob.lfs?.oid ?? blob.oid}"`;
        return { status: blob.lfs ? 302 : 307, headers: { location, "x-repo-commit": sha, "x-linked-etag": etag } };
      }
      case "preupload": {
        const files = JSON.parse(body.toString()).files.map(({ path, size, sample }) => ({
          path,
          uploadMode: needsLfs(path, size, Buffer.from(sample, "base64")) ? "lfs" : "regular",
        }));
        return { body: { files } };
      }
      case "commit":
        return dataset.branches.has(revision) ? this.#commit(dataset, revision, body) : refuse(400, "Not a branch");
      default:
        return refuse(404, "Sorry, we can't find the page you are looking for.");
    }
  }

  #batch(name: string, { objects }: { objects: { oid: string; size: number }[] }): Reply {
    const uploadOf = (oid: string, size: number) => {
      if (size <= PART_BYTES) return { href: this.#link(`put/${oid}`) };
      const parts = Array.from({ length: Math.ceil(size / PART_BYTES) }, (_, at) => [
        String(at + 1).padStart(5, "0"),
        this.#link(`part/${oid}/${at + 1}`),
      ]);
      const header = { chunk_size: String(PART_BYTES), ...Object.fromEntries(parts.reverse()) };
      return { href: `${this.endpoint}/complete`, header };
    };
    const verify = { href: `${this.endpoint}/datasets/${name}.git/info/lfs/objects/verify` };
    const instructions = objects.map(({ oid, size }) => ({
      oid,
      size,
      actions: this.#objects.has(oid) ? undefined : { upload: uploadOf(oid, size), verify },
    }));
    return { body: { transfer: "basic", objects: instructions } };
  }

  #commit(dataset: Dataset, branch: string, body: Buffer): Reply {
    const [header, ...lines] = body
      .toString()
      .split("\n")
      .map((line) => JSON.parse(line));
    if (header.key !== "header" || !header.value.summary) return refuse(400, "A commit needs a summary");
    const tree = new Map(dataset.tree(branch));
    for (const { key, value } of lines) {
      if (key === "deletedFile") {
        if (!tree.delete(value.path)) return refuse(404, "A file with this name doesn't exist", "EntryNotFound");
        continue;
      }
      const bytes = key === "lfsFile" ? this.#objects.get(value.oid) : Buffer.from(value.content, "base64");
      if (!bytes) return refuse(400, "An LFS pointer pointed to a file that does not exist");
      if (key === "file" && bytes.length > 0 && needsLfs(value.path, bytes.length, bytes))
        return refuse(400, "Your push was rejected because it contains binary files");
      tree.set(value.path, blobOf(bytes, key === "lfsFile"));
    }
    return { body: { success: true, commitOid: dataset.commit(branch, tree) } };
  }
}
