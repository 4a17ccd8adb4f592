import { mkdir, rm } from "node:fs/promises";
import { InputError } from "../errors.js";
import type { Decoder } from "../formats/format.js";
import { formatOf, FORMATS } from "../formats/registry.js";
import type { InputFile, Partition, WrittenFile } from "../plan/task.js";
import { storeOf } from "../storage/stores.js";
import { checkUnchanged, describeWritten, summaryOf, withSource } from "./source.js";
import type { Workbench } from "./workbench.js";

/** Makes a partition of an input: reads its footer, or decodes it once into parquet if it has another format. */
export async function inspect(bench: Workbench, input: InputFile & { index: number }): Promise<Partition> {
  const { index, name, location, size, modified } = input;
  const format = formatOf(name);
  if (!format) throw new InputError(`it is none of ${FORMATS.flatMap(({ extensions }) => extensions).join(", ")}.`);
  const source = { location, size, modified };
  if (!format.decoder)
    return withSource(source, ({ file }) => Promise.resolve({ index, name, source, ...summaryOf(file) }));

  const decoded = await decode(bench, input, await format.decoder());
  if (!decoded) return { index, name, source, rows: 0, bytes: 0, signature: "" };
  const { rows, bytes, signature, ...copy } = decoded;
  return { index, name, source: copy, rows, bytes, signature };
}

async function decode(bench: Workbench, input: InputFile, decoder: Decoder): Promise<WrittenFile | undefined> {
  const [target, scratch] = [bench.newFile("decoded"), bench.newFile("scratch")];
  const source = await storeOf(input.location).open(input.location);
  try {
    await mkdir(scratch);
    const run = (statement: string): Promise<number> => bench.run(statement);
    const hasRows = await decoder({ name: input.name, source, target, scratch, run, signal: bench.signal });
    await checkUnchanged(input);
    return hasRows ? await describeWritten(target) : undefined;
  } finally {
    await source.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
