// Bundles the command and the workers from tsc's output. Loading some hundred modules one by one, in the driver and again
// in each worker, would be most of a short job's time.
import { build } from "rolldown";

/** Importing CommonJS makes Node parse it for its exports, in each thread. `require` does not. */
const REQUIRED = {
  "@duckdb/node-bindings": "export default required;",
  commander: "export const { Command, CommanderError, Option } = required;",
  "fastest-levenshtein": "export const { distance } = required;",
};

const dependencies = {
  name: "dependencies",
  resolveId(id, importer) {
    if (Object.hasOwn(REQUIRED, id)) return `\0${id}`;
    return importer && !id.startsWith(".") ? { id, external: true } : undefined;
  },
  load(id) {
    const name = id.slice(1);
    if (!Object.hasOwn(REQUIRED, name)) return undefined;
    return `import { createRequire } from "node:module";
      const required = createRequire(import.meta.url)("${name}");
      ${REQUIRED[name]}`;
  },
};

await build({
  input: {
    main: "dist/src/cli/main.js",
    host: "dist/src/runtime/executors/host.js",
    worker: "dist/src/runtime/executors/worker.js",
  },
  platform: "node",
  plugins: [dependencies],
  output: { dir: "dist/bundle", cleanDir: true },
});
