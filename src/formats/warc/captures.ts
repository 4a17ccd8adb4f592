// From WARC's records to the documents that were fetched.
import { InputError } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { Expansion, ExpansionError } from "../expansion.js";
import { tooLarge, type ReadSettings } from "../read-settings.js";
import { decompress, readRange } from "../text/bytes.js";
import { startsAsHtml } from "../text/media-type.js";
import { BodyDecoder, type Body } from "./codings.js";
import { codingsOf, isShorterThanDeclared, responseIn } from "./http.js";
import { warcRecords, type WarcRecord } from "./records.js";
import { Segments, type JoinedRecord } from "./segments.js";

/** A response, a resource, or a text that was made of one. */
export interface Capture {
  readonly record: Pick<WarcRecord, "number" | "fields">;
  readonly url: string;
  readonly status: number | undefined;
  readonly contentType: string | undefined;
  /** The body as the server meant it, which may look into a larger buffer. An InputError says why it cannot be had. */
  readonly read: () => Promise<Body>;
  /** Whether the body can be had, and starts as a web page does. */
  readonly isHtml: () => Promise<boolean>;
}

const CAPTURED = /^(response|resource|conversion)$/i;

/** A file's captures, without the records that only describe them, such as requests. The notices come at its end. */
export async function* capturesOf(
  source: ByteSource,
  settings: ReadSettings,
  notice: (clause: string) => void,
): AsyncGenerator<Capture> {
  const expansion = new Expansion(source.size, settings);
  const [decoder, segments] = [new BodyDecoder(settings, expansion), new Segments(settings.maxDocumentSize)];
  let truncated = 0;

  function captureOf(record: JoinedRecord): Capture {
    const { fields, block } = record;
    const http = block && fields.get("warc-type")?.toLowerCase() === "response" ? responseIn(block) : undefined;
    const declared = (http?.fields ?? fields).get("content-type");
    const contentType = declared === undefined || !block ? fields.get("warc-identified-payload-type") : declared;
    const isTruncated = fields.has("warc-truncated") || record.lacksSegments === true;
    let decoded: Promise<Body> | undefined;
    const decode = async (): Promise<Body> => {
      if (!block) throw new InputError(`it ${tooLarge(settings)}`);
      if (!http) return { bytes: block, isCut: false };
      return decoder.decode(http.body, { codings: codingsOf(http), contentType, isTruncated });
    };
    const read = async (): Promise<Body> => {
      const body = await (decoded ??= decode());
      if (isTruncated || body.isCut || (http && isShorterThanDeclared(http))) truncated++;
      return body;
    };
    const isHtml = (): Promise<boolean> =>
      (decoded ??= decode()).then(
        ({ bytes }) => startsAsHtml(bytes),
        (error: unknown) => {
          if (!(error instanceof InputError) || error instanceof ExpansionError) throw error;
          return false;
        },
      );
    const url = fields.get("warc-target-uri")?.replace(/^<(.*)>$/, "$1") ?? "";
    return { record, url, status: http?.status, contentType, read, isHtml };
  }

  const isCaptured = ({ fields }: WarcRecord): boolean => CAPTURED.test(fields.get("warc-type") ?? "");
  const chunks = expansion.count(decompress(readRange(source)));
  for await (const stored of warcRecords(chunks, settings.maxDocumentSize))
    for (const record of segments.add(stored)) if (isCaptured(record)) yield captureOf(record);
  for (const record of segments.end()) if (isCaptured(record)) yield captureOf(record);

  if (truncated > 0) notice(`truncated records: ${truncated}. Each gives what there is of its body.`);
  if (segments.strays > 0)
    notice(
      `continuation records that are left out, since the segments before them are not in this file: ${segments.strays}. ` +
        "To read such records whole, join the crawl's files in their order, as with cat.",
    );
}
