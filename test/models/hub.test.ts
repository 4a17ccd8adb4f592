import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { findModel, loadModel } from "../../src/models/index.js";
import { Stores } from "../../src/storage/stores.js";
import { ranged, serve } from "../hugging-face/server.js";
import { temporaryFolder } from "../support/folder.js";

const WANTED = { path: "owner/tiny", as: "model", files: ["weights.bin"], optionalFiles: ["extra.json"] } as const;

afterEach(() => void vi.unstubAllEnvs());

/** A hub with one model, and an empty cache. */
async function hub() {
  const state = { commit: "a".repeat(40), weights: "first", isDamaged: false, isDown: false, downloads: 0 };
  const origin = await serve((request) => {
    const { pathname } = request.url;
    if (state.isDown) return { drop: "before" };
    if (pathname.startsWith("/api/models/owner/tiny/"))
      return { body: { sha: state.commit, siblings: [{ rfilename: "weights.bin" }] } };
    if (pathname !== `/owner/tiny/resolve/${state.commit}/weights.bin`) return { status: 404 };
    state.downloads++;
    const digest = createHash("sha256").update(state.weights).digest("hex");
    return ranged(request, Buffer.from(state.isDamaged ? "wrong" : state.weights), { "x-linked-etag": digest });
  });
  vi.stubEnv("HF_ENDPOINT", origin);
  vi.stubEnv("HF_HUB_OFFLINE", "");
  vi.stubEnv("HF_HUB_CACHE", temporaryFolder());
  return state;
}

const find = (wanted = {}, notice = vi.fn()) => findModel(new Stores(), { ...WANTED, ...wanted }, { notice });
const weightsOf = async (found) =>
  readFileSync((await loadModel(new Stores(), found)).files.get("weights.bin"), "utf8");

test("a model is downloaded once, and again only when it has changed", async () => {
  const state = await hub();
  const first = await find();
  expect([await weightsOf(first), await weightsOf(await find()), state.downloads]).toEqual(["first", "first", 1]);
  Object.assign(state, { commit: "b".repeat(40), weights: "second" });
  const second = await find();
  expect([await weightsOf(first), await weightsOf(second)]).toEqual(["first", "second"]);
  expect(second.versions).not.toEqual(first.versions);
});

test("the workers of another machine download it once between them", async () => {
  const state = await hub();
  const found = await find();
  vi.stubEnv("HF_HUB_CACHE", temporaryFolder());
  expect(await Promise.all([found, found, found].map(weightsOf))).toEqual(["first", "first", "first"]);
  expect(state.downloads).toBe(2);
});

test("without the hub the cache serves, and without either the error says so", async () => {
  const [state, notice] = [await hub(), vi.fn()];
  await find();
  state.isDown = true;
  expect(await weightsOf(await find({}, notice))).toBe("first");
  expect(notice).toHaveBeenCalledWith(expect.stringContaining("comes from the cache"));
  vi.stubEnv("HF_HUB_CACHE", temporaryFolder());
  await expect(find()).rejects.toThrow(/owner\/tiny is not in the cache/);
});

test("a wrong name, a missing file and a damaged download are named", async () => {
  const state = await hub();
  await expect(find({ path: "owner/tyni" })).rejects.toThrow(/owner\/tyni .*Check its name/);
  await expect(find({ path: "./absent" })).rejects.toThrow(/absent does not exist/);
  await expect(find({ files: ["other.bin"] })).rejects.toThrow("has no file other.bin");
  state.isDamaged = true;
  await expect(find()).rejects.toThrow("was damaged");
  state.isDamaged = false;
  expect(await weightsOf(await find())).toBe("first");
});
