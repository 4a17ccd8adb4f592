// Bundles the command and the workers from tsc's output. Loading some hundred modules one by one, in the driver and again
// in each worker, would be most of a short job's time.
import { rmSync } from "node:fs";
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

/** Importing one of Node's own modules evaluates all its exports, and so loads many others. */
const builtIns = {
  name: "built-ins",
  renderChunk: (code) =>
    code.replace(
      /^import (\{.*\}) from ("node:.*");$/gm,
      (_, names, id) => `const ${names.replaceAll(" as ", ": ")} = process.getBuiltinModule(${id});`,
    ),
};

const ENTRIES = {
  main: "cli/main",
  host: "runtime/host/host",
  worker: "runtime/host/worker",
  converter: "engine/ingest/converter-thread",
};

rmSync("dist/bundle", { recursive: true, force: true });
// Each on its own, so that all that it needs at its start is one file. The command needs its second part at once, too.
for (const [name, entry] of Object.entries(ENTRIES)) {
  const groups = [
    { name: "start", tags: ["$initial"], priority: 1 },
    { name: "commands", test: /cli[/\\]commands\.js$/ },
  ];
  await build({
    input: { [name]: `dist/src/${entry}.js` },
    platform: "node",
    plugins: [dependencies, addresses, builtIns],
    output: { dir: "dist/bundle", chunkFileNames: `${name}-[name].js`, comments: false, codeSplitting: { groups } },
  });
}
