import { InputError } from "../../errors.js";
import type { Survey } from "../../survey.js";
import { ExpansionError } from "../expansion.js";
import type { Cell, Decoder, Feeder, FlatColumns, Reading, Surveyor } from "../format.js";
import { bytesOfRow, RowSizes } from "../row-sizes.js";
import { isWebText } from "../text/media-type.js";
import { decodeWebText } from "../text/web-encoding.js";
import { capturesOf } from "./captures.js";

const COLUMNS: FlatColumns = [
  ["record_id", "VARCHAR"],
  ["url", "VARCHAR"],
  ["date", "VARCHAR"],
  ["status", "BIGINT"],
  ["content_type", "VARCHAR"],
  ["language", "VARCHAR"],
  ["contents", "VARCHAR"],
  ["binary_contents", "BLOB"],
];

const CONTENTS = COLUMNS.findIndex(([name]) => name === "contents");

/** The rows, with their texts as bytes of UTF-8. Those and the binary bodies may look into larger buffers. */
async function* rowsOf({ source, settings, signal, notice, reject }: Reading): AsyncIterable<Cell[]> {
  const guesses = new Map<string, number>();
  let [doubts, packed] = [0, 0];
  for await (const { record, url, status, contentType, read } of capturesOf(source, settings, notice)) {
    signal.throwIfAborted();
    const { number, fields } = record;
    const body = await read().catch((error: unknown) => {
      if (!(error instanceof InputError) || error instanceof ExpansionError) throw error;
      const reason = `record ${number}, of ${url}: ${error.message}`;
      if (!reject) throw new InputError(reason);
      reject({ member: url, line: number, reason, bytes: new Uint8Array() });
    });
    if (!body) continue;
    const { bytes, packedAs } = body;
    const isText = packedAs === undefined && isWebText(bytes, contentType);
    const text = isText ? decodeWebText(bytes, contentType, settings.encoding) : undefined;
    if (packedAs !== undefined) packed++;
    else if (text?.guess !== undefined) guesses.set(text.guess, (guesses.get(text.guess) ?? 0) + 1);
    else if (isText && (!text || text.notice !== undefined)) doubts++;
    const [id, date] = [fields.get("warc-record-id"), fields.get("warc-date")];
    const language = fields.get("warc-identified-content-language");
    yield [id, url, date, status, contentType, language, text?.utf8, text ? null : bytes];
  }
  if (packed > 0)
    notice(
      `bodies that cannot be unpacked: ${packed}. They are damaged, cut short or in an unknown coding, and are left in ` +
        "binary_contents.",
    );
  if (guesses.size > 0) {
    const counts = [...guesses].map(([encoding, count]) => `${count} as ${encoding}`);
    notice(`texts whose encoding is a guess: ${counts.join(", ")}. If that is wrong, give --encoding.`);
  }
  if (doubts > 0)
    notice(
      `texts that are neither UTF-8 nor valid in an encoding that they declare: ${doubts}. They are read by ` +
        "--encoding, or with U+FFFD for their bad bytes, or are left in binary_contents.",
    );
}

/** For a writer, which takes texts as strings and holds many rows. */
async function* ownedRows(reading: Reading): AsyncIterable<Cell[]> {
  for await (const row of rowsOf(reading))
    yield row.map((cell, at) =>
      Buffer.isBuffer(cell) ? (at === CONTENTS ? cell.toString() : Buffer.from(cell)) : cell,
    );
}

/** A row for each response, resource or conversion. */
export const decodeWarc: Decoder = (decoding) => decoding.writeRows(COLUMNS, ownedRows(decoding));

/** `share` is that of the file which these rows make up. */
function surveyOf(sizes: RowSizes, share = 1): Survey | undefined {
  const [rows, bytes] = [Math.ceil(sizes.rows / share), Math.ceil(sizes.bytes / share)];
  return rows > 0 ? { fields: COLUMNS, rows, bytes, groupRows: sizes.groupRows(COLUMNS.length) } : undefined;
}

/** Gives nothing if no whole record is among the first bytes. */
async function sampleOf(reading: Reading, size: number): Promise<Survey | undefined> {
  const { source } = reading;
  const start = { size, read: source.read.bind(source), close: () => Promise.resolve() };
  const sizes = new RowSizes();
  try {
    for await (const row of rowsOf({ ...reading, source: start, notice: () => undefined }))
      sizes.add(bytesOfRow(row), 1, 0);
  } catch (error) {
    // The sample ends inside a record. If the file has a fault, its scan will find that too.
    if (!(error instanceof InputError)) throw error;
  }
  const survey = surveyOf(sizes, size / source.size);
  return survey && { ...survey, isSample: true };
}

export const surveyWarc: Surveyor = async (surveying) => {
  const { sampleBytes = Infinity, source } = surveying;
  const sample = source.size > 2 * sampleBytes ? await sampleOf(surveying, sampleBytes) : undefined;
  if (sample) return sample;
  const sizes = new RowSizes();
  for await (const row of rowsOf(surveying)) sizes.add(bytesOfRow(row), 1, 0);
  return surveyOf(sizes);
};

export const feedWarc: Feeder = {
  columns: COLUMNS,
  rows: (_, fed) => fed,
  async read(reading, add) {
    for await (const row of rowsOf(reading)) await add(row);
  },
};
