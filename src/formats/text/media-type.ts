// What a server's Content-Type says of a body, and what the body says when the server does not.

const TEXT = /^\s*(text\/|application\/([\w.-]+\+)?(xml|json|javascript)\s*([;,]|$))/i;
/** These say no more than a missing header does, and neither does a value that is no media type. */
const GENERIC = /^\s*(\w+\/(x-)?(octet-stream|unknown)|\*\/\*|[^/;]*(;|$))/i;

/** How far a page's first tag is looked for. */
const SNIFFED_BYTES = 1024;
/** The tags by which browsers know HTML (WHATWG MIME Sniffing, section 7.1), and some others that pages start with. */
const HTML_START =
  /^\s*(<\?xml[^<>]*>\s*)?<(!--|(!doctype\s+html|html|head|body|title|meta|link|script|style|iframe|h[1-6]|div|font|table|article|main|section|[abp]|br)[\s/>])/i;

export function isGenericType(contentType: string | undefined): boolean {
  return GENERIC.test(contentType ?? "");
}

export function startsAsHtml(body: Buffer): boolean {
  const start = body.toString("latin1", 0, SNIFFED_BYTES);
  // Without its zero bytes, the ASCII of a page in UTF-16 reads as any other's.
  const isWide = /^(\xff\xfe|\xfe\xff|<\0|\0<)/.test(start);
  return HTML_START.test(
    (isWide ? start.replaceAll("\0", "") : start).replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)+/, ""),
  );
}

/** A tenth of compressed bytes are control characters that no text has, and a stray one does not make a text binary. */
const CONTROL = /[^\t-\r\x1b -\xff]/g;
const MOST_CONTROL_SHARE = 0.02;

export function looksBinary(body: Buffer): boolean {
  const start = body.toString("latin1", 0, SNIFFED_BYTES);
  if (/^(\xff\xfe|\xfe\xff)/.test(start) || startsAsHtml(body)) return false;
  return (start.match(CONTROL)?.length ?? 0) > MOST_CONTROL_SHARE * start.length;
}

export function isTextType(contentType: string | undefined): boolean {
  return TEXT.test(contentType ?? "");
}

export function isWebText(body: Buffer, contentType: string | undefined): boolean {
  return isTextType(contentType) || (isGenericType(contentType) && startsAsHtml(body));
}
