// From an input file to its documents.
import type { ArchiveMember } from "../../authoring/ingest-parts.js";
import { InputError } from "../../errors.js";
import { Expansion } from "../../formats/expansion.js";
import { tooLarge, type ReadSettings } from "../../formats/read-settings.js";
import { collect, decompress, readRange } from "../../formats/text/bytes.js";
import type { Chunks } from "../../formats/text/chunks.js";
import { isGenericType } from "../../formats/text/media-type.js";
import type { ArchiveKind } from "../../plan/ingestion.js";
import type { ByteSource } from "../../storage/byte-source.js";

/** A document that has not been read yet. */
export interface Found {
  readonly member: ArchiveMember | undefined;
  /** An InputError says why this one cannot be had. */
  readonly read: () => Promise<Buffer>;
}

interface Search {
  readonly name: string;
  readonly archive: ArchiveKind | undefined;
  readonly isWanted: (member: ArchiveMember) => boolean;
  readonly onSkip: (members: number) => void;
  /** Takes a clause about the whole archive. */
  readonly notice: (clause: string) => void;
  readonly settings: ReadSettings;
}

/** `size` is what is known of it beforehand. */
async function within(settings: ReadSettings, size: number, chunks: Chunks): Promise<Buffer> {
  const bytes = size > settings.maxDocumentSize ? undefined : await collect(chunks, settings.maxDocumentSize);
  if (!bytes) throw new InputError(`it ${tooLarge(settings)}`);
  return bytes;
}

async function* documentsInWarc(source: ByteSource, search: Search): AsyncGenerator<Found> {
  const { isWanted, onSkip, notice, settings } = search;
  const { capturesOf } = await import("../../formats/warc/captures.js");
  for await (const capture of capturesOf(source, settings, notice)) {
    const { record, url, contentType, status } = capture;
    const [date, recordId] = [record.fields.get("warc-date"), record.fields.get("warc-record-id")];
    const member = { name: url, contentType, status, date, recordId };
    const read = async (): Promise<Buffer> => {
      const { bytes, packedAs } = await capture.read();
      if (packedAs === undefined) return bytes;
      throw new InputError(
        `it has a body that cannot be unpacked as ${packedAs}: it is damaged, cut short or in an unknown coding. Fetch it again.`,
      );
    };
    const asPage = { ...member, contentType: "text/html" };
    if (isWanted(member)) yield { member, read };
    else if (isGenericType(contentType) && isWanted(asPage) && (await capture.isHtml())) yield { member: asPage, read };
    else onSkip(1);
  }
}

export async function* documentsIn(source: ByteSource, search: Search): AsyncGenerator<Found> {
  const { name, archive, isWanted, onSkip, settings } = search;
  if (archive === "zip") {
    const members = await (await import("../../formats/zip.js")).zipMembers(source);
    const wanted = members.filter((member) => isWanted({ name: member.name }));
    onSkip(members.length - wanted.length);
    // The sizes are those of the archive's directory, which no member is let exceed.
    const sizes = wanted.map(({ size }) => (size > settings.maxDocumentSize ? 0 : size));
    new Expansion(source.size, settings).expect(sizes.reduce((a, b) => a + b, 0));
    for (const { name, size, read } of wanted) yield { member: { name }, read: () => within(settings, size, read()) };
  } else if (archive === "warc") {
    yield* documentsInWarc(source, search);
  } else {
    const chunks = /\.gz$/i.test(name) ? decompress(readRange(source)) : readRange(source);
    yield { member: undefined, read: () => within(settings, source.size, chunks) };
  }
}
