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

/** Workers import a built-in's JavaScript by its address, which must be that of its own file and not the bundle's. */
const addresses = {
  name: "addresses",
  transform(code, id) {
    const own = /[/\\]dist[/\\](transforms[/\\].*)$/.exec(id)?.[1].replaceAll("\\", "/");
    return own && code.replaceAll("import.meta.url", `new URL("../${own}", import.meta.url).href`);
  },
};

await build({
  input: {
    main: "dist/src/cli/main.js",
    host: "dist/src/runtime/executors/host.js",
    worker: "dist/src/runtime/executors/worker.js",
    converter: "dist/src/engine/ingest/converter-thread.js",
  },
  platform: "node",
  plugins: [dependencies, addresses],
  output: { dir: "dist/bundle", cleanDir: true },
});
