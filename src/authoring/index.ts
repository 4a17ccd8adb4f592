// All that a transform may import, be it built in or a user's.
export { defineTransform, type Transform } from "./define-transform.js";
export type { ByName, GlobalSteps, JobInput, NewColumn, StepSummary, TransformDefinition } from "./definition.js";
export { option, type Option } from "./option.js";
export { sql, type Sql, type SqlValue } from "./sql.js";
export type { Step } from "./step.js";
