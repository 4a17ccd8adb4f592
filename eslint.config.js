import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

/** What each folder of src/ may import, besides itself and the files at the top of src/. */
const LAYERS = {
  testing: ["dataset", "display", "runtime", "authoring", "storage"],
  pipeline: ["dataset", "runtime", "authoring", "formats", "storage"],
  report: ["display", "runtime", "plan", "authoring", "storage"],
  cli: ["report", "pipeline", "dataset", "display", "runtime", "plan", "authoring", "storage", "transforms"],
  display: ["runtime"],
  dataset: ["report", "display", "formats", "runtime", "plan", "authoring", "storage", "transforms"],
  runtime: ["plan", "engine", "authoring", "models", "formats", "storage"],
  engine: ["plan", "authoring", "html", "kernels", "formats", "storage"],
  authoring: ["plan", "html", "kernels", "models", "formats", "storage"],
  plan: [],
  html: ["kernels"],
  kernels: [],
  models: ["storage"],
  formats: ["storage"],
  storage: [],
};

const restrict = (files, regex, message) => ({
  files,
  rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
});

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const others = [...Object.keys(LAYERS), "transforms"].filter((name) => name !== layer && !allowed.includes(name));
  const message = `src/${layer} may import only: ${allowed.join(", ") || "itself"}. See docs/architecture.md.`;
  return restrict([`src/${layer}/**`], `^(\\.\\./)+((${others.join("|")})/|index\\.js$)`, message);
});

export default defineConfig(
  { ignores: ["dist", ".cache"] },
  typescript.configs.strict,
  {
    files: ["src/**/*.ts", "transforms/**/*.ts", "bench/**/*.ts", "examples/make-sample.ts"],
    ignores: ["src/kernels/assembly/**"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true, allowBoolean: true }],
      "@typescript-eslint/no-confusing-void-expression": [
        "error",
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-non-null-assertion": "off" } },
  ...layerRules,
  restrict(
    ["transforms/**"],
    "^(\\.\\./)+src/(?!authoring/index\\.js$)",
    "A built-in transform imports only what a user's transform can: src/authoring/index.js.",
  ),
);
