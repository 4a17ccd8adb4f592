// The test kit, `dpk-sql/testing`. Its functions throw when they find a fault, so it suits any runner.
export { expectFiles, expectJob, expectRows } from "./expect-output.js";
export { expectStore } from "./expect-store.js";
