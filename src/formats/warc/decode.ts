import { InputError } from "../../errors.js";
import { ExpansionError } from "../expansion.js";
import type { Cell, Decoder, Feeder, FlatColumns, Reading, Surveyor } from "../format.js";
import { bytesOfRow, RowSizes } from "../row-sizes.js";
import { webUtf8 } from "../text/document-text.js";
import { isWebText } from "../text/media-type.js";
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

async function* rowsOf({ source, settings, signal, notice, reject }: Reading): AsyncIterable<Cell[]> {
  const doubts = new Set<number>();
  for await (const { record, url, status, contentType, read } of capturesOf(source, settings)) {
    signal.throwIfAborted();
    const { number, fields } = record;
    const body = await read().catch((error: unknown) => {
      if (!(error instanceof InputError) || error instanceof ExpansionError) throw error;
      const reason = `record ${number}, of ${url}: ${error.message}`;
      if (!reject) throw new InputError(reason);
      reject({ member: url, line: number, reason, bytes: new Uint8Array() });
    });
    if (!body) continue;
    const fallback = { encoding: settings.encoding, notice: () => void doubts.add(number) };
    const text = isWebText(body, contentType) ? webUtf8(body, contentType, fallback)?.toString() : undefined;
    const [id, date, language] = ["record-id", "date", "identified-content-language"].map((name) =>
      fields.get(`warc-${name}`),
    );
    yield [id, url, date, status, contentType, language, text, text === undefined ? body : null];
  }
  if (doubts.size === 0) return;
  notice(
    `texts that are neither UTF-8 nor valid in an encoding that they declare: ${doubts.size}. They are read by ` +
      "--encoding, or else as Windows-1252, or with U+FFFD for their bad bytes, or are left in binary_contents.",
  );
}

/** A row for each response, resource or conversion. */
export const decodeWarc: Decoder = (decoding) => decoding.writeRows(COLUMNS, rowsOf(decoding));

export const surveyWarc: Surveyor = async (reading) => {
  const sizes = new RowSizes();
  for await (const row of rowsOf(reading)) sizes.add(bytesOfRow(row), 1, 0);
  const { rows, bytes } = sizes;
  return rows > 0 ? { fields: COLUMNS, rows, bytes, groupRows: sizes.groupRows(COLUMNS.length) } : undefined;
};

export const feedWarc: Feeder = {
  columns: COLUMNS,
  rows: (_, fed) => fed,
  async read(reading, add) {
    for await (const row of rowsOf(reading)) await add(row);
  },
};
