import type { JobRecord } from "./record.js";
import type { Sample } from "./samples.js";
import type { Survey } from "./survey.js";

/** All that a page shows. */
export interface Findings {
  readonly record: JobRecord;
  readonly survey: Survey | undefined;
  /** Nothing, if the job kept no rejected rows. */
  readonly samples: readonly Sample[] | undefined;
  /** A sentence for each folder that could not be read. */
  readonly gaps: readonly string[];
}
