import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { Database } from "../../src/engine/duckdb/database.js";
import {
  readCategories,
  readParquet,
  restoreFooter,
  splice,
  writeRawColumns,
} from "../../src/formats/parquet/index.js";
import { quotePath, quoteText } from "../../src/sql-text.js";
import { openLocalFile } from "../../src/storage/byte-source.js";

/** An output column: the source's column at an index, or SQL over `i`, the row's number. */
export type Column = { name: string; origin: number } | { name: string; sql: string };

const OPTIONS =
  "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE 1000000";
const scan = (path: string, alias: string, count: number) =>
  `read_parquet(${quotePath(path)}, hive_partitioning=false) ${alias}(${Array.from({ length: count }, (_, i) => `${alias}${i}`)})`;

/** A folder and a DuckDB for one test file, and the two ways in which the engine makes an output. */
export function useWorkbench() {
  let folder: string;
  let database: Database;
  let files = 0;
  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), "dpk-parquet-"));
    database = await Database.open({ memoryBytes: 1 << 30, spillFolder: join(folder, "spill") });
  });
  afterAll(async () => {
    database.close();
    await rm(folder, { recursive: true });
  });

  const newPath = () => join(folder, `${files++}.parquet`);

  async function write(query: string, options = OPTIONS) {
    const path = newPath();
    await database.run(`COPY (${query}) TO ${quoteText(path)} (${options})`);
    return path;
  }

  async function withSource<T>(path: string, use: (source: Parameters<typeof splice>[1], all: Column[]) => Promise<T>) {
    const bytes = await openLocalFile(path);
    try {
      const file = await readParquet(bytes);
      return await use(
        { file, bytes },
        file.columns.map(({ name }, origin) => ({ name, origin })),
      );
    } finally {
      await bytes.close();
    }
  }

  const spliced = (path: string, choose = (all: Column[]) => all) =>
    withSource(path, async (source, all) => {
      const columns = choose(all);
      const computed = columns.filter((column) => "sql" in column);
      const added = [];
      let first = 0;
      for (const { rows } of source.file.rowGroups.filter(({ rows }) => rows > 0 && computed.length > 0)) {
        const select = computed.map(({ sql }, index) => `${sql} AS c${index}`);
        added.push(await write(`SELECT ${select} FROM range(${first}, ${(first += rows)}) t(i)`));
      }
      const plan = columns.map((column) =>
        "sql" in column
          ? { name: column.name, from: "added" as const, index: computed.indexOf(column) }
          : { name: column.name, from: "source" as const, index: column.origin },
      );
      const target = newPath();
      await splice(target, source, added, plan);
      return target;
    });

  const copied = (path: string, choose = (all: Column[]) => all, where = "true") =>
    withSource(path, async (source, all) => {
      const columns = choose(all);
      const carried = source.file.columns.flatMap(({ fidelity }, index) => (fidelity === "raw" ? index : []));
      let from = `${scan(path, "s", all.length)} POSITIONAL JOIN range(${source.file.rows}) t(i)`;
      if (carried.length > 0) {
        const carrier = newPath();
        await writeRawColumns(carrier, source, carried);
        from += ` POSITIONAL JOIN ${scan(carrier, "k", carried.length)}`;
      }
      const reference = (origin: number) => (carried.includes(origin) ? `k${carried.indexOf(origin)}` : `s${origin}`);
      const select = columns.map(
        (column, index) => `${"sql" in column ? column.sql : reference(column.origin)} AS c${index}`,
      );
      const target = await write(`SELECT ${select} FROM ${from} WHERE ${where}`);
      await restoreFooter(target, source.file, columns, { categories: await readCategories(source) });
      return target;
    });

  return { newPath, write, withSource, spliced, copied, rows: (query: string) => database.rows(query) };
}
