// One call of an ingest step's `convert`, on whichever thread it runs.
import { types } from "node:util";
import type { AnyDefinition } from "../../authoring/definition.js";
import type { ArchiveMember, IngestCall, IngestDocument } from "../../authoring/ingest-parts.js";
import { InputError } from "../../errors.js";
import { Expansion } from "../../formats/expansion.js";
import type { Cell, CellType, FlatColumns } from "../../formats/format.js";
import { tooLarge, type ReadSettings } from "../../formats/read-settings.js";
import { collect } from "../../formats/text/bytes.js";
import { NAME_ENCODING } from "../../formats/text/code-pages.js";
import { plainText, webUtf8 } from "../../formats/text/document-text.js";
import { describeThrow, type StepCode } from "../context/step-code.js";

/** What stays the same for all of a step's documents. It can be posted to a thread. */
export interface Conversion {
  readonly context: StepCode["context"];
  readonly columns: FlatColumns;
  readonly settings: ReadSettings;
}

export interface RawDocument {
  readonly file: string;
  readonly member: ArchiveMember | undefined;
  readonly bytes: Uint8Array;
}

export type Converted =
  | { readonly cells: Cell[] | undefined; readonly counters: [string, number][]; readonly notices: string[] }
  | { readonly refusal: string };

const FITS: Record<CellType, (cell: unknown) => boolean> = {
  VARCHAR: (cell) => typeof cell === "string",
  BLOB: types.isUint8Array,
  BIGINT: (cell) => (typeof cell === "bigint" ? BigInt.asIntN(64, cell) === cell : Number.isSafeInteger(cell)),
  DOUBLE: (cell) => typeof cell === "number",
};

function cellsOf(row: Readonly<Record<string, Cell>>, columns: FlatColumns): Cell[] {
  const unknown = Object.keys(row).find((key) => row[key] !== undefined && !columns.some(([name]) => name === key));
  if (unknown !== undefined) throw new Error(`It gave "${unknown}", which is not in its schema`);
  return columns.map(([name, type]) => {
    const cell = Object.hasOwn(row, name) ? (row[name] ?? null) : null;
    if (cell !== null && !FITS[type](cell)) throw new Error(`It gave "${name}" a value that is no ${type}`);
    return cell;
  });
}

async function unzip(bytes: Buffer, settings: ReadSettings): Promise<Map<string, Buffer>> {
  const { zipMembers } = await import("../../formats/zip.js");
  const members = await zipMembers({
    size: bytes.length,
    read: (offset, length) => Promise.resolve(bytes.subarray(offset, offset + length)),
    close: () => Promise.resolve(),
  });
  const size = members.reduce((sum, member) => sum + member.size, 0);
  new Expansion(bytes.length, settings).expect(size);
  if (size > settings.maxDocumentSize) throw new InputError(`it, unpacked, ${tooLarge(settings)}`);
  const contents = new Map<string, Buffer>();
  for (const { name, read } of members) contents.set(name, (await collect(read(), Infinity)) ?? Buffer.alloc(0));
  return contents;
}

export async function convert(
  definition: AnyDefinition,
  { context, columns, settings }: Conversion,
  { file, member, bytes: given }: RawDocument,
): Promise<Converted> {
  const counters: [string, number][] = [];
  const notices: string[] = [];
  const call: IngestCall = {
    maxNesting: settings.maxNesting,
    count(name, amount = 1) {
      if (!Number.isFinite(amount)) throw new Error(`The counter "${name}" takes a finite number`);
      counters.push([name, amount]);
    },
    notice: (clause) => void notices.push(clause),
    refuse(clause) {
      throw new InputError(clause);
    },
    readPage: async (html, options) =>
      (await import("../../html/index.js")).readPage(Buffer.from(html), options, settings),
  };
  const bytes = Buffer.from(given.buffer, given.byteOffset, given.length);
  const fallback = { encoding: settings.encoding, notice: call.notice };
  const text: IngestDocument["text"] = async (kind = "plain") =>
    (kind === "html" ? webUtf8(bytes, member?.contentType, fallback)?.toString() : await plainText(bytes, fallback)) ??
    call.refuse(`it is not UTF-8, declares no other encoding, and its encoding cannot be guessed. ${NAME_ENCODING}`);
  try {
    const document = { file, member, bytes, text, unzip: () => unzip(bytes, settings) };
    const row = await definition.ingest?.convert(document, { ...context, ...call });
    return { cells: row && cellsOf(row, columns), counters, notices };
  } catch (error) {
    return {
      refusal: error instanceof InputError ? error.message : `${definition.name} failed: ${describeThrow(error)}`,
    };
  }
}
