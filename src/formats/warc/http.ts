// The HTTP response in a record's block.
import { endOfHeader, parseHeader } from "./records.js";

export interface HttpResponse {
  readonly status: number | undefined;
  /** By their names in lower case. */
  readonly fields: ReadonlyMap<string, string>;
  /** As it is stored. */
  readonly body: Buffer;
}

const isResponse = (bytes: Buffer): boolean => bytes.toString("latin1", 0, 5) === "HTTP/";

/** The final response, after any interim ones such as 100 Continue and 103 Early Hints. Gives nothing if it is not HTTP. */
export function responseIn(block: Buffer): HttpResponse | undefined {
  let response: HttpResponse | undefined;
  for (let rest = block; isResponse(rest);) {
    const found = endOfHeader(rest);
    const end = found < 0 ? rest.length : found;
    const { first, fields } = parseHeader(rest.subarray(0, end));
    const status = Number(/^\S+ +(\d{3})/.exec(first)?.[1]) || undefined;
    response = { status, fields, body: (rest = rest.subarray(end)) };
    if (status === undefined || status >= 200) break;
    while (rest[0] === 0x0d || rest[0] === 0x0a) rest = rest.subarray(1);
  }
  return response;
}

/** In the order in which they were applied: the content's codings, and then those of the transfer. */
export function codingsOf({ fields }: HttpResponse): string[] {
  return [fields.get("content-encoding"), fields.get("transfer-encoding")]
    .flatMap((list) => list?.toLowerCase().split(",") ?? [])
    .map((coding) => coding.replace(/;.*|["\s]/g, "").replace(/^x-/, ""))
    .filter((coding) => coding !== "" && coding !== "identity");
}

/** An answer to HEAD, and a 304, give a length and no body. With a coding, the length may be that of another form. */
export function isShorterThanDeclared(response: HttpResponse): boolean {
  const { fields, body } = response;
  return body.length > 0 && body.length < Number(fields.get("content-length")) && codingsOf(response).length === 0;
}
