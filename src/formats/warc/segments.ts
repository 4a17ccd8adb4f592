// Joins the segments of a record that was stored in several: the first, and its continuation records.
import type { WarcRecord } from "./records.js";

/** What a record that waits for its segments is taken to hold besides its block. */
const RECORD_BYTES = 4096;

/** A record with all its segments, or with those that there are. */
export interface JoinedRecord extends WarcRecord {
  readonly lacksSegments?: boolean;
}

interface Series {
  readonly first: WarcRecord;
  /** By their numbers, from 1. Absent once they are larger than the limit. */
  blocks: Map<number, Buffer> | undefined;
  bytes: number;
  readonly numbers: Set<number>;
  last?: WarcRecord;
}

const segmentNumber = (record: WarcRecord): number => Number(record.fields.get("warc-segment-number"));
const bareId = (id = ""): string => id.replace(/^<(.*)>$/, "$1");
const isWhole = ({ last, numbers }: Series): boolean => last !== undefined && numbers.size >= segmentNumber(last);

/** Holds at most about as many bytes as one record may have, and past that gives up on the oldest series. */
export class Segments {
  /** Continuation records that could not be joined to the segments before them. */
  strays = 0;
  readonly #open = new Map<string, Series>();
  readonly #mostBytes: number;
  #heldBytes = 0;

  constructor(mostBytes: number) {
    this.#mostBytes = mostBytes;
  }

  /** Takes the file's next record, and gives those that are now ready. */
  add(record: WarcRecord): JoinedRecord[] {
    const { fields } = record;
    const isContinuation = fields.get("warc-type")?.toLowerCase() === "continuation";
    if (!isContinuation && !fields.has("warc-segment-number")) return [record];
    const id = bareId(fields.get(isContinuation ? "warc-segment-origin-id" : "warc-record-id"));
    const ready = isContinuation ? [] : this.#close(id);
    if (!isContinuation) {
      this.#open.set(id, { first: record, blocks: new Map(), bytes: 0, numbers: new Set() });
      this.#heldBytes += RECORD_BYTES;
    }
    const [series, number] = [this.#open.get(id), isContinuation ? segmentNumber(record) : 1];
    if (!series || !(number >= 1) || series.numbers.has(number)) {
      this.strays++;
      return ready;
    }
    this.#hold(series, number, record);
    if (isWhole(series)) ready.push(...this.#close(id));
    for (const oldest of this.#open.keys()) {
      if (this.#heldBytes <= this.#mostBytes || this.#open.size === 1) break;
      ready.push(...this.#close(oldest));
    }
    return ready;
  }

  /** Gives the records whose last segments are not in this file. */
  end(): JoinedRecord[] {
    return [...this.#open.keys()].flatMap((id) => this.#close(id));
  }

  #hold(series: Series, number: number, record: WarcRecord): void {
    const { fields, block } = record;
    series.numbers.add(number);
    if (fields.has("warc-segment-total-length")) series.last = record;
    if (!series.blocks) return;
    if (block && series.bytes + block.length <= this.#mostBytes) {
      // A copy, since the block may look into a much larger buffer.
      series.blocks.set(number, Buffer.from(block));
      series.bytes += block.length;
      this.#heldBytes += block.length;
    } else {
      this.#heldBytes -= series.bytes;
      [series.blocks, series.bytes] = [undefined, 0];
    }
  }

  #close(id: string): JoinedRecord[] {
    const series = this.#open.get(id);
    if (!series) return [];
    this.#open.delete(id);
    this.#heldBytes -= series.bytes + RECORD_BYTES;
    const { first, blocks, last } = series;
    const parts: Buffer[] = [];
    for (let part; (part = blocks?.get(parts.length + 1));) parts.push(part);
    this.strays += (blocks?.size ?? 0) - parts.length;
    const lacksSegments = !last || parts.length < segmentNumber(last) || last.fields.has("warc-truncated");
    return [{ ...first, block: blocks && Buffer.concat(parts), lacksSegments }];
  }
}
