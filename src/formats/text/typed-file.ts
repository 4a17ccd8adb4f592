import { aboutFile, causeOf, InputError, UsageError } from "../../errors.js";
import { openLocalFile } from "../../storage/byte-source.js";
import { localStore } from "../../storage/local-store.js";
import { readText } from "./lines.js";

/** People type these files, so a large one is some other file, named by mistake. */
const MOST_BYTES = 16 << 20;

/** Reads a file that describes the job, such as a pipeline. Any fault in it makes the call wrong. */
export async function parseTypedFile<Result>(path: string, parse: (text: string) => Result): Promise<Result> {
  try {
    const found = await localStore.stat(path);
    if (typeof found !== "object") throw new InputError(found ? "it is a folder. Name a file." : "it does not exist.");
    if (found.size > MOST_BYTES) throw new InputError(`it is larger than the limit of ${MOST_BYTES >> 20} MiB.`);
    const source = await openLocalFile(path);
    return parse(await readText(source).finally(() => source.close()));
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(aboutFile(path, `${causeOf(error)}.`));
  }
}
