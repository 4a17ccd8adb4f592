import { homedir } from "node:os";
import { join, resolve } from "node:path";

/** Where downloads are kept between jobs. */
export function cacheFolder(): string {
  return resolve(process.env.DPK_SQL_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "dpk-sql"));
}
