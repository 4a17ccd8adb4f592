import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

const shared = {
  testTimeout: 120_000,
  hookTimeout: 600_000,
  env: { AWS_EC2_METADATA_DISABLED: "true", DPK_SQL_HTTPFS: "off" },
};

/** Unit tests reach only loopback, and Node would read a machine's extra certificates at each of thousands of starts. */
const offline = { ...shared.env, NODE_EXTRA_CA_CERTS: "" };

/** Large files start first. One that is short but slow would otherwise run alone at the end. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => moduleId.endsWith("/parquet-testing.test.ts");
    return (await super.sort(files)).toSorted((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  test: {
    // Most tests wait for a child process, so one worker for each core keeps the cores busy.
    maxWorkers: "100%",
    sequence: { sequencer: SlowFirst },
    projects: [
      {
        test: {
          ...shared,
          env: offline,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/integration/**"],
        },
      },
      {
        test: {
          ...shared,
          name: "integration",
          include: ["test/integration/**/*.test.ts"],
          globalSetup: "test/integration/environment.ts",
        },
      },
    ],
  },
});
