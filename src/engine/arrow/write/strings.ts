import { isUtf8 } from "node:buffer";
import type { Data } from "apache-arrow";
import { writeString } from "../../duckdb/vectors.js";
import { plain } from "./fixed.js";
import { eachRow, malformed, offsetAt, valueBytes, type Writer } from "./writer.js";

type BytesAt = (data: Data, row: number) => Uint8Array;

export function strings(name: "VARCHAR" | "BLOB", bytesAt: BytesAt): Writer {
  return plain(name, (vector, _, spans) => {
    let written = 0;
    eachRow(spans, (data, row, at) => {
      const bytes = bytesAt(data, row);
      if (name === "VARCHAR" && !isUtf8(bytes))
        throw new Error("holds text that is not valid UTF-8. Mend the text, or use a binary type.");
      writeString(vector, at, bytes);
      written += 16 + bytes.length;
    });
    return written;
  });
}

export const byOffsets: BytesAt = (data, row) => valueBytes(data, offsetAt(data, row), offsetAt(data, row + 1));

export function byWidth(width: number): BytesAt {
  return (data, row) => valueBytes(data, row * width, (row + 1) * width);
}

/** A view is a length, then up to 12 bytes in place, or else a prefix, a buffer's number and an offset in it. */
export const byViews: BytesAt = (data, row) => {
  const cell = valueBytes(data, row * 16, (row + 1) * 16);
  const view = new DataView(cell.buffer, cell.byteOffset, 16);
  const length = view.getUint32(0, true);
  if (length <= 12) return cell.subarray(4, 4 + length);
  const offset = view.getUint32(12, true);
  const bytes = data.variadicBuffers[view.getUint32(8, true)]?.subarray(offset, offset + length);
  if (bytes?.length !== length) throw malformed();
  return bytes;
};
