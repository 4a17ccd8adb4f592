export * from "../transforms/index.js";
export * from "./authoring/index.js";
export { UsageError } from "./errors.js";
