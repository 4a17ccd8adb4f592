import { InputError } from "../errors.js";
import { formatOf, FORMATS } from "../formats/registry.js";
import type { InputFile, Inspected, SourceFile } from "../plan/task.js";
import { summaryOf, withSource } from "./source.js";
import type { Workbench } from "./workbench.js";

/** How a file is read as a table. */
export function sourceOf({ name, location, size, version }: InputFile): SourceFile {
  const format = formatOf(name);
  if (!format) throw new InputError(`it is none of ${FORMATS.flatMap(({ extensions }) => extensions).join(", ")}.`);
  return { location, size, version, encoded: format.decoder && name };
}

/** Reads a file's footer. One of another format is first decoded, once, into parquet. */
export async function inspect(bench: Workbench, input: InputFile): Promise<Inspected> {
  const source = sourceOf(input);
  const { encoded } = source;
  if (encoded !== undefined && !(await bench.copies.get(source))) return { encoded, rows: 0, bytes: 0, signature: "" };
  return withSource(bench, source, "footer", ({ file }) => Promise.resolve({ encoded, ...summaryOf(file) }));
}
