export * from "../transforms/index.js";
export * from "./authoring/index.js";
export { fromArrow, fromRows, read, type Dataset, type Row } from "./dataset/dataset.js";
export { loadPlugin } from "./dataset/plugins.js";
export { runTransform } from "./dataset/dpk/run-transform.js";
export { UsageError } from "./errors.js";
export { ray, spark, type RayOptions, type SparkOptions } from "./runtime/cluster/engines.js";
export type { JobEvent } from "./runtime/job/events.js";
export type { RunOptions } from "./runtime/job/runtime.js";
export type { JobResult } from "./runtime/results/job-result.js";
export type { WriteOptions } from "./runtime/driver/write-job.js";

export { defineStore } from "./storage/define-store.js";
export type { FileInfo, ListedFile, Store, StoreContext, StoreDefinition, StoreSettings } from "./storage/store.js";
