// The local store with Windows's rules for paths, on a drive C: that is a folder here.
import { expect, onTestFinished, test, vi } from "vitest";
import { localStore } from "../../src/storage/local-store.js";
import { isWithin, schemeOf } from "../../src/storage/store.js";

const drive = vi.hoisted(() => ({
  folder: "",
  here: (path: string) => path.replace(/^C:/, drive.folder).replaceAll("\\", "/"),
  there: (path: string) => path.replace(drive.folder, "C:").replaceAll("/", "\\"),
}));

vi.mock("node:path", async (original) => (await original()).win32);
vi.mock("node:fs", async (original) => {
  const fs = await original();
  return {
    ...fs,
    statSync: (path, options) => fs.statSync(drive.here(path), options),
    readdirSync: (path, options) => fs.readdirSync(drive.here(path), options),
    realpathSync: { native: (path) => drive.there(fs.realpathSync(drive.here(path))) },
  };
});
vi.mock("node:fs/promises", async (original) => {
  const fs = await original();
  return { ...fs, realpath: async (path) => drive.there(await fs.realpath(drive.here(path))) };
});

const fs = process.getBuiltinModule("fs");

test("locations and listed names have no backslash, so they order files and name S3 keys as on Linux", async () => {
  drive.folder = fs.realpathSync(fs.mkdtempSync(`${process.getBuiltinModule("os").tmpdir()}/dpk-drive-`));
  onTestFinished(() => fs.rmSync(drive.folder, { recursive: true }));
  for (const folder of ["deep/er", "out"]) {
    fs.mkdirSync(`${drive.folder}/in/${folder}`, { recursive: true });
    fs.writeFileSync(`${drive.folder}/in/${folder}/a.parquet`, "");
  }
  const [input, output] = [await localStore.resolve("C:\\in\\"), await localStore.resolve("C:\\in\\out\\..\\out")];
  expect([input, output, await localStore.resolve("C:\\in\\new\\er")]).toEqual(["C:/in", "C:/in/out", "C:/in/new/er"]);
  expect([schemeOf("C://in"), isWithin(output, input)]).toEqual([undefined, true]);
  const names = [];
  for await (const { name } of localStore.list(input, { skip: (folder) => folder === output })) names.push(name);
  expect(names).toEqual(["deep/er/a.parquet"]);
});
