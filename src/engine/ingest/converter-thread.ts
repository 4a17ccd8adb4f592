// The thread on which one worker's documents are parsed. It has no DuckDB, so it may be ended at any moment.
import { parentPort, workerData } from "node:worker_threads";
import { definitionsIn } from "../../authoring/modules.js";
import { convert, type Conversion, type RawDocument } from "./convert.js";

const { module, name, conversion } = workerData as { module: string; name: string; conversion: Conversion };
const definition = (await definitionsIn(module)).find((each) => each.name === name);
if (!definition) throw new Error(`${module} does not export ${name}`);

parentPort?.on("message", (document: RawDocument) => {
  void convert(definition, conversion, document).then((converted) => parentPort?.postMessage(converted));
});
parentPort?.postMessage("ready");
