// The parts of a transform that makes a row of each document. The runtime opens archives and keeps the limits.
import type { Cell, CellType } from "../formats/format.js";
import type { PageOptions, PageText } from "../html/index.js";
import type { ByName } from "./sql.js";

/** What is known of an archive's member before it is read. */
export interface ArchiveMember {
  /** Its path in a zip, or its URL in a WARC file. */
  readonly name: string;
  /** In a WARC file: what the server said. A page that it gave no telling type is also offered as `text/html`. */
  readonly contentType?: string | undefined;
  readonly status?: number | undefined;
  /** In a WARC file: the record's `WARC-Date`, such as `2024-05-01T10:00:00Z`. */
  readonly date?: string | undefined;
  /** In a WARC file: the record's `WARC-Record-ID`, with its angle brackets. */
  readonly recordId?: string | undefined;
}

/** A file, or a member of an archive. */
export interface IngestDocument {
  /** The input's path below the input folder. */
  readonly file: string;
  readonly member: ArchiveMember | undefined;
  /** Those of a `.gz` file are unpacked. */
  readonly bytes: Buffer;
  /** As a text file is read or, with "html", in the encoding that the server or the page declares. */
  readonly text: (kind?: "plain" | "html") => Promise<string>;
  /** If it is a zip itself, as an Office file is: its members, within the job's limits. */
  readonly unzip: () => Promise<ReadonlyMap<string, Buffer>>;
}

export interface IngestCall {
  /** The job's limit, for a parser of a format that nests. */
  readonly maxNesting: number;
  /** Adds to a counter, which is summed into metadata.json. */
  readonly count: (name: string, amount?: number) => void;
  /** These two take a clause that follows the document's name, such as "it is encrypted." */
  readonly notice: (clause: string) => void;
  readonly refuse: (clause: string) => never;
  /** Gives the text of a page of HTML, or refuses the document if the page is past one of the job's limits. */
  readonly readPage: (html: string, options: PageOptions) => Promise<PageText>;
}

export type IngestRow = Readonly<Record<string, Cell>>;

/** Which documents share an output file. An archive always has files of its own. */
export interface IngestOutput {
  readonly per: "input" | "folder" | "job";
  /** The most documents in one. */
  readonly documents?: number | undefined;
}

export interface IngestParts<Options, Context> {
  /** The files to take. By default, all. */
  readonly extensions?: readonly string[];
  /** The kinds of file whose members are the documents. */
  readonly archives?: readonly ("zip" | "warc")[];
  /** The members to take. By default, all. */
  readonly members?: (member: ArchiveMember) => boolean;
  readonly schema: (options: Options) => ByName<CellType>;
  /** By default, a file for each input. */
  readonly output?: (options: Options) => IngestOutput;
  /** Gives the document's row, or nothing. */
  readonly convert: (
    document: IngestDocument,
    call: Context & IngestCall,
  ) => IngestRow | undefined | Promise<IngestRow | undefined>;
}
