// Ingest steps read documents, and a table is none.
import type { JobStep } from "../../authoring/step.js";
import { UsageError } from "../../errors.js";
import { hasExtension, normalExtension } from "./inputs/choose-files.js";

/** A sentence for the user who gave tables to a step that takes files of these extensions, if web pages are among them. */
export function htmlColumnHint(extensions: readonly string[]): string {
  return extensions.includes(".html") ? " For a column of HTML in a table, use extract_text." : "";
}

/** Refuses an ingest step that would get the parquet files of the step before it, unless it takes such files. */
export function checkIngestOrder(steps: readonly JobStep[]): void {
  for (const [at, { name, ingests, takes = [] }] of steps.entries()) {
    const before = steps[at - 1];
    if (!before || before.givesOtherFiles || !ingests || takes.length === 0) continue;
    const extensions = takes.map(normalExtension);
    if (hasExtension(".parquet", extensions)) continue;
    throw new UsageError(
      `${name} reads documents, such as ${extensions[0] ?? ""} files, and ${before.name} before it gives tables. ` +
        `Make ${name} the first step.${htmlColumnHint(extensions)}`,
    );
  }
}
