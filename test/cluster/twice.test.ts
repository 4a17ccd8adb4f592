import { expect, test, vi } from "vitest";
import { docId, ededup, read, resize } from "../../dist/src/index.js";
import { ThreadExecutor } from "../../dist/src/runtime/executors/threads.js";
import { workspace } from "../support/command.js";
import { filesIn } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";

test("tasks that run twice at once, as an engine may have them, leave the same files and counts", async () => {
  const { root, input } = await workspace({ "a.parquet": texts("a", "b", "a"), "b.parquet": texts("c", "b", "d") });
  const dataset = read(input).pipe(docId({ intColumn: "id" }), ededup(), resize({ maxRowsPerTable: 3 }));
  const once = await dataset.write(`${root}/once`);

  const { run } = ThreadExecutor.prototype;
  const doubled = vi.spyOn(ThreadExecutor.prototype, "run").mockImplementation(async function (
    this: ThreadExecutor,
    task,
  ) {
    return (await Promise.all([run.call(this, task), run.call(this, task)]))[0];
  });
  const twice = await dataset.write(`${root}/twice`, { workers: 4, memory: "2GB" });

  expect(doubled).toHaveBeenCalled();
  expect(twice).toMatchObject({ ok: true, rowsIn: 6, rowsOut: 4, outputs: once.outputs });
  expect(await readFolder(`${root}/twice`)).toEqual(await readFolder(`${root}/once`));
  expect(filesIn(`${root}/twice`).length).toBe(filesIn(`${root}/once`).length);
});
