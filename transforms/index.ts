// The registry: each line makes a transform a command and an export of the package.
export { blocklist } from "./blocklist.js";
export { digest } from "./digest.js";
export { docId } from "./doc-id.js";
export { ededup } from "./ededup.js";
export { filter } from "./filter.js";
export { noop } from "./noop.js";
export { resize } from "./resize.js";
