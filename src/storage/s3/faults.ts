// What a failed request means: whether to try it again, and what to tell the user.
import { codeOf, InputError, messageOf } from "../../errors.js";

/** The SDK's many shapes of error as one. */
export interface Fault {
  /** S3's name for it, or the system's. */
  readonly code: string;
  /** Nothing, if no answer came. */
  readonly status?: number;
  readonly text: string;
  /** The bucket's region, if the server named it. */
  readonly region?: string;
}

/** What was asked, for the message. */
export interface Asked {
  readonly action: "list" | "read" | "write" | "delete";
  readonly bucket: string;
  readonly endpoint: string | undefined;
  readonly region: string;
  readonly isAnonymous: boolean;
  readonly tries: number;
}

interface SdkError {
  readonly name?: string;
  readonly Region?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly statusCode?: number; readonly headers?: Readonly<Record<string, string>> };
}

const DROPPED = /^(ECONNRESET|ECONNABORTED|EPIPE|ERR_STREAM_PREMATURE_CLOSE|IncompleteBody)$/;
const UNREACHED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|ENETDOWN|EADDRNOTAVAIL)$/;
const TIMED_OUT = /^(TimeoutError|ETIMEDOUT)$/;
const BUSY =
  /^(SlowDown|Throttl|RequestLimitExceeded|RequestTimeout|InternalError|ServiceUnavailable|OperationAborted)/;
const PERMISSIONS = { list: "s3:ListBucket", read: "s3:GetObject", write: "s3:PutObject", delete: "s3:DeleteObject" };

export function faultOf(error: unknown): Fault {
  const { name = "Error", Region, $metadata, $response } = error as SdkError;
  return {
    code: codeOf(error) ?? name,
    status: $metadata?.httpStatusCode ?? $response?.statusCode,
    text: messageOf(error).split("\n", 1)[0] ?? "",
    region: $response?.headers?.["x-amz-bucket-region"] ?? Region,
  };
}

export const isTimeout = ({ code }: Fault): boolean => TIMED_OUT.test(code);
export const isExpired = ({ code }: Fault): boolean => /^(ExpiredToken|TokenRefreshRequired)/.test(code);

export function isTransient({ code, status = 0 }: Fault): boolean {
  return (
    [408, 429].includes(status) ||
    (status >= 500 && status !== 501) ||
    [DROPPED, UNREACHED, TIMED_OUT, BUSY].some((pattern) => pattern.test(code))
  );
}

export function isWrongRegion({ code, status = 0 }: Fault): boolean {
  return (status >= 300 && status < 400) || /^(AuthorizationHeaderMalformed|IllegalLocationConstraint)/.test(code);
}

function aboutConnection({ code, text }: Fault, { endpoint, region }: Asked): string | undefined {
  const server = endpoint === undefined ? `AWS in the region ${region}` : `the endpoint ${endpoint}`;
  const remedy = `Check the ${endpoint === undefined ? "region, or name your server in the setting url" : "endpoint"}`;
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return `the host of ${server} is not found. ${remedy}`;
  if (UNREACHED.test(code)) return `${server} takes no connection (${code}). ${remedy}`;
  if (TIMED_OUT.test(code)) return `${server} does not answer. ${remedy}`;
  if (DROPPED.test(code)) return `${server} drops the connection. ${remedy}`;
  if (code === "EPROTO" || code.startsWith("ERR_SSL")) return `${server} does not speak TLS. Try it with http://`;
  if (/CERT|SIGNATURE/.test(code))
    return `${server} has a certificate that is not trusted (${text}). Name its authority in NODE_EXTRA_CA_CERTS`;
  return undefined;
}

function aboutCredentials(fault: Fault, { action, bucket, isAnonymous }: Asked): string | undefined {
  const { code, status } = fault;
  if (isExpired(fault)) return "the session token has expired, and no new one is to be had. Renew the credentials";
  if (code === "InvalidAccessKeyId") return "the server does not know the access key. Check it, and the endpoint";
  if (code === "SignatureDoesNotMatch") return "the secret key is wrong for this access key. Check it";
  if (code === "InvalidToken") return "the session token is not valid. Check it";
  if (code === "RequestTimeTooSkewed") return "this machine's clock is too far from the server's. Set it";
  if (code === "InvalidObjectState") return "it is archived. Restore it first";
  if (status !== 401 && status !== 403) return undefined;
  return isAnonymous
    ? `the bucket ${bucket} denies anonymous access to ${action}. Give credentials`
    : `access to ${action} in the bucket ${bucket} is denied. Check the keys, and that they have ${PERMISSIONS[action]}`;
}

function aboutAnswer(fault: Fault, { bucket, endpoint = "AWS", region }: Asked): string {
  const { code, status, text } = fault;
  if (code === "NoSuchBucket")
    return `the bucket ${bucket} does not exist at ${endpoint}. Check its name, or create it`;
  if (code === "InvalidBucketName") return `${bucket} is not a valid name for a bucket`;
  if (code === "NoSuchKey") return "it does not exist, or vanished while the job ran";
  if (status === 412 || status === 416) return "it changed while the job ran. Run the job again when it is at rest";
  if (isWrongRegion(fault)) {
    return fault.region === undefined || fault.region === region
      ? `${endpoint} redirects or refuses requests for the bucket ${bucket} in the region ${region}. Check the region and the endpoint`
      : `the bucket ${bucket} is in the region ${fault.region}, not ${region}. Give that region and its endpoint`;
  }
  if (status === undefined) return `the request to ${endpoint} failed: ${text.replace(/\.$/, "")}`;
  const isNamed = !/^(\w*Error|Unknown|NotFound|\d+|HPE_\w+)$/.test(code) || code === "InternalError";
  const answer = `${endpoint} answers with HTTP ${status}${isNamed ? ` (${code})` : ""}`;
  if (isTransient(fault)) return `${answer}. Try again later`;
  return isNamed ? `${answer}: ${text.replace(/\.$/, "")}` : `${answer}, and not as S3 does. Check the endpoint`;
}

/** A request that has failed for good. It keeps nothing of the SDK's error, which holds the request's headers. */
export class S3Error extends InputError {
  readonly fault: Pick<Fault, "code" | "status">;

  constructor(fault: Fault, asked: Asked) {
    const clause = aboutConnection(fault, asked) ?? aboutCredentials(fault, asked) ?? aboutAnswer(fault, asked);
    super(`${clause}${asked.tries > 1 && isTransient(fault) ? ` (tried ${asked.tries} times)` : ""}.`);
    this.fault = { code: fault.code, status: fault.status };
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is S3Error {
  return error instanceof S3Error && statuses.includes(error.fault.status ?? 0);
}
