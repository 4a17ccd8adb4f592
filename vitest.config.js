import { defineConfig } from "vitest/config";

const shared = {
  testTimeout: 120_000,
  hookTimeout: 600_000,
  env: { AWS_EC2_METADATA_DISABLED: "true", DPK_SQL_HTTPFS: "off" },
};

/** Unit tests reach only loopback, and Node would read a machine's extra certificates at each of thousands of starts. */
const offline = { ...shared.env, NODE_EXTRA_CA_CERTS: "" };

export default defineConfig({
  test: {
    // Most tests wait for a child process, so one worker for each core keeps the cores busy.
    maxWorkers: "100%",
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
