/** How far a job has come. */
export interface Progress {
  readonly type: "progress";
  /** Of the whole job, from 0 to 1. */
  readonly fraction: number;
  /** The current pass over the data, from 1, and how many the plan has. */
  readonly pass: number;
  readonly passes: number;
  /** The rows that this pass has read, and how many it will. */
  readonly rows: number;
  readonly totalRows: number;
  /** The size of the input files. */
  readonly totalBytes: number;
}

/** Something that the user should know, though the job goes on. */
export interface Notice {
  readonly type: "notice";
  readonly message: string;
}

/** An input that is left out of the job. */
export interface FileFailure {
  readonly type: "failure";
  /** Its path below the input folder. */
  readonly file: string;
  /** A sentence that names the file, the cause and the remedy. */
  readonly message: string;
}

export type JobEvent = Progress | Notice | FileFailure;
