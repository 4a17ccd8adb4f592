// DuckDB's extensions for table formats, which are no part of the package.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import duckdb from "@duckdb/node-bindings";
import type { Database } from "../../../engine/duckdb/database.js";
import { installExtension, REPOSITORY } from "../../../engine/context/httpfs.js";
import { sqlMessage } from "../../../engine/sql/sql-errors.js";
import { causeOf, UsageError } from "../../../errors.js";
import { quoteText } from "../../../sql-text.js";
import { schemeOf } from "../../../storage/store.js";

/** At any depth, so that the folder may be DuckDB's own, or one into which pip has put its packages of extensions. */
function fileIn(folder: string, name: string): string | undefined {
  const isFile = (path: string): boolean => basename(path) === `${name}.duckdb_extension`;
  // Python's own folder of packages is large, and only these are of interest.
  const packaged = readdirSync(folder).find((entry) => entry === `duckdb_extension_${name}`) ?? "";
  const found = readdirSync(join(folder, packaged), { recursive: true, encoding: "utf8" }).filter(isFile);
  const path = found.find((own) => own.includes(duckdb.library_version())) ?? found[0];
  return path && join(folder, packaged, path);
}

/** `origin` is a folder, the URL of a repository, or "off" for only what DuckDB has installed. Gives whether it worked. */
export async function loadExtension(database: Database, name: string, origin = REPOSITORY): Promise<boolean> {
  if (origin !== "off" && schemeOf(origin) === undefined) {
    try {
      const file = fileIn(origin, name);
      if (file !== undefined) await database.run(`LOAD ${quoteText(file)}`);
      return file !== undefined;
    } catch (error) {
      throw new UsageError(
        `DuckDB's ${name} extension cannot be loaded from ${origin}: ${causeOf(sqlMessage(error))}.`,
      );
    }
  }
  try {
    await database.run(`LOAD ${name}`).catch(async (error: unknown) => {
      if (origin === "off") throw error;
      await installExtension(database, name, origin);
      await database.run(`LOAD ${name}`);
    });
    return true;
  } catch {
    return false;
  }
}

export function howToGet(names: readonly string[]): string {
  const version = duckdb.library_version().replace(/^v/, "");
  const packages = names.map((name) => `duckdb-extension-${name}==${version}`).join(" ");
  return `Run "pip install --no-deps --target ext ${packages}", and add --duckdb-extensions ext.`;
}
