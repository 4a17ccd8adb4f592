import { appendFileSync } from "node:fs";
import type { BadLine } from "../../formats/format.js";
import type { WrittenFile } from "../../plan/partition.js";
import { quotePath, quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten } from "../source/source.js";
import { copyTo } from "../sql/parquet-sql.js";

const GROUP_ROWS = 2048;

/** The lines that one file's decoder rejects. They wait on disk, since they may be all of the file. */
export class BadLines {
  readonly #context: TaskContext;
  readonly #name: string;
  readonly #path: string;
  #longest = 0;

  constructor(context: TaskContext, name: string) {
    this.#context = context;
    this.#name = name;
    this.#path = context.newFile("lines");
  }

  readonly add = ({ bytes, ...place }: BadLine): void => {
    const text = `${JSON.stringify({ ...place, bytes: Buffer.from(bytes).toString("base64") })}\n`;
    this.#longest = Math.max(this.#longest, Buffer.byteLength(text));
    appendFileSync(this.#path, text);
  };

  /** As a table, if there are any. A line that is not UTF-8 has only its bytes. */
  async write(): Promise<WrittenFile | undefined> {
    if (this.#longest === 0) return undefined;
    const target = this.#context.newFile("output");
    const query = `
      SELECT 'read' AS rejected_step, reason AS rejected_reason, ${quoteText(this.#name)} AS source_file,
        member AS source_member, line AS source_line, try(decode(from_base64(bytes))) AS line_text,
        CASE WHEN line_text IS NULL THEN from_base64(bytes) END AS line_bytes
      FROM read_json(${quotePath(this.#path)}, columns = {member: 'VARCHAR', line: 'BIGINT', reason: 'VARCHAR', bytes: 'VARCHAR'},
        format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${this.#longest + 1})`;
    await this.#context.run(copyTo(target, query, GROUP_ROWS));
    return describeWritten(target);
  }
}
