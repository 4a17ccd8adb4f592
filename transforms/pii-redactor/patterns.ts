// Each pattern either has a bounded length, or cannot start again inside its own match: so time is linear in the text.
import { isIP } from "node:net";
import { isBitcoinAddress, leadingIban, passesLuhn } from "./checksums.js";
import type { Finding } from "./findings.js";

/** What a telling word adds to a score, and how far before the finding it may start. */
const BOOST = 0.35;
const NEARBY = 40;

interface Pattern {
  readonly regex: RegExp;
  readonly score: number;
  /** The start of a match that really is one, if any. A group `lead`, in a lookbehind, belongs to the finding too. */
  readonly take?: (match: string) => string | undefined;
  /** Words that make it likelier, and words that rule it out. */
  readonly near?: RegExp;
  readonly notAfter?: RegExp;
}

const when = (holds: (match: string) => boolean) => (match: string) => (holds(match) ? match : undefined);
const digitsOf = (text: string): string => text.replace(/\D/g, "");
const hasDigits = (least: number, most: number) =>
  when((match) => digitsOf(match).length >= least && digitsOf(match).length <= most);

/** Without the punctuation of the sentence around it. */
function trimUrl(url: string): string {
  let end = url.length;
  let unopened = url.split(")").length - url.split("(").length;
  while (/[.,;:!?'*]/.test(url.charAt(end - 1)) || (url[end - 1] === ")" && unopened-- > 0)) end--;
  return url.slice(0, end);
}

const PHONE = /\b(?:(?:tele|cell)?phone|tel|mobile|cell|fax|call|dial|whatsapp|hotline|reach)\b/i;
const ADDRESS = /\b(?:ip(?:v[46])?|addr(?:ess)?|host|(?:name)?server|dns|gateway|ping|inet)\b/i;
/** Four small numbers more often number a section or a version. */
const LIKE_A_SECTION = /^(?!10\.)(?:[12]?\d(?:\.|$)){4}$/;
const SSN = /\b(?:ssn|ss#|social security)/i;
const MONTH =
  "(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t|tember)?|Oct(?:ober)?|Nov(?:ember)?|Dec(?:ember)?)";
const DAY = String.raw`(?:0?[1-9]|[12]\d|3[01])`;

/** The prefixes that their issuers publish, so that leaked keys can be found. */
const KEYS = [
  /(?:AKIA|ASIA)[A-Z2-7]{16}/, // AWS
  /gh[pousr]_[A-Za-z\d]{36,}|github_pat_\w{60,}|glpat-[\w-]{20,}/,
  /xox[abeprs]-[\w-]{10,}/, // Slack
  /AIza[\w-]{35}/, // Google
  /[rs]k_(?:live|test)_[A-Za-z\d]{20,}/, // Stripe
  /sk-(?:(?:proj|ant|svcacct|admin)-[\w-]{32,}|[A-Za-z\d]{32,})/, // OpenAI, Anthropic
  /(?:hf|npm)_[A-Za-z\d]{34,}|pypi-AgE[\w-]{50,}/,
  /SG\.[\w-]{22}\.[\w-]{43}/, // SendGrid
  /eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{16,}/, // JSON Web Tokens
];

function patterns() {
  return {
    EMAIL_ADDRESS: [
      {
        // From the sign, which is rare, and not from the start of every word.
        regex:
          /@(?<=(?<lead>[\w\u00c0-\u024f][\w\u00c0-\u024f.%+'-]{0,63})@)(?:[a-z\d\u00c0-\u024f-]{1,63}\.){1,8}[a-z]{2,24}(?![a-z\d])/gi,
        score: 1,
        take: when((match) => !/\.(?:png|jpe?g|gif|svg|webp|service)$/i.test(match)),
      },
    ],
    PHONE_NUMBER: [
      {
        regex: /\+(?<![\w+]\+)[1-9]\d{0,14}(?:[ .\u00a0-]?\(\d{1,4}\)\d{0,8})?(?:[ .\u00a0-]\d{1,10}){0,5}(?!\w)/g,
        score: 0.6,
        near: PHONE,
        take: (match) => (/^\+\d+\.\d+$/.test(match) ? undefined : hasDigits(9, 15)(match)),
      },
      {
        regex: /(?<![\w.-])(?:1[ .-])?(?:\([2-9]\d\d\)[ -]?|[2-9]\d\d[.-])[2-9]\d\d[.-]\d{4}(?![.-]?\w)/g,
        score: 0.6,
        near: PHONE,
      },
      {
        regex: /(?<![\w.-])(?:\(\d{2,5}\) ?)?\d{2,12}(?:[ .-]\d{2,8}){0,4}(?![.:-]?\w)/g,
        score: 0.3,
        near: PHONE,
        take: (match) =>
          /^\d{4}([.-])\d\d\1\d\d\b|^\d+\.\d+$|^(?:19|20)\d\d-(?:19|20)\d\d$/.test(match)
            ? undefined
            : hasDigits(7, 12)(match),
      },
    ],
    CREDIT_CARD: [
      /\b\d{4}([ -])\d{4}\1\d{4}\1\d{4}\1\d{3}\b/g,
      /\b\d{4}([ -])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5})\b/g,
      /\b\d{13,19}\b/g,
    ].map((regex) => ({
      regex,
      score: 1,
      notAfter: /\d\.$/,
      take: when(
        (match) =>
          /^(?:4\d{12}(?:\d{3}){0,2}|(?:5[0-8]|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12,14}|(?:35|6\d)\d{14,17})$/.test(
            digitsOf(match),
          ) && passesLuhn(digitsOf(match)),
      ),
    })),
    IBAN_CODE: [{ regex: /\b[A-Z]{2}\d\d(?:[ \u00a0-]?[A-Z\d]){11,31}/gi, score: 1, take: leadingIban }],
    IP_ADDRESS: [
      ...[0.6, 0.3].map((score) => ({
        regex: /\b(?<!\d\.)\d{1,3}(?:\.\d{1,3}){3}(?!\.?\w)/g,
        score,
        near: ADDRESS,
        notAfter: /(?:\b(?:version|release|section|chapter|clause|ver\.?|v)|§):? ?$/i,
        take: when((match) => isIP(match) === 4 && LIKE_A_SECTION.test(match) === score < 0.6),
      })),
      // With two digits and a long group, since `a::b` is more often C++.
      {
        regex: /:(?<=(?<![\w:])(?<lead>[a-f\d]{0,4}):)(?:[a-f\d]{0,4}:){1,6}[a-f\d]{1,4}(?![:.]?\w)/gi,
        score: 0.6,
        near: ADDRESS,
        take: when((match) => isIP(match) === 6 && /\d.*\d/.test(match) && /\w{3}/.test(match)),
      },
    ],
    URL: [
      {
        regex:
          /\b(?:(?:https?|s?ftp):\/\/|www\.)[\w\u00c0-\u1fff][^\s<>"`{}|\\^[\]\u2018-\u201f\u3000-\u303f\uff00-\uff65]*/gi,
        score: 0.6,
        take: trimUrl,
      },
    ],
    US_SSN: [
      { regex: /\b(?<!\d-)(?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4}(?!-?\w)/g, score: 0.6, near: SSN },
      { regex: /\b(?!000|666|9)\d{3}( ?)(?!00)\d\d\1(?!0000)\d{4}\b/g, score: 0.35, near: SSN },
    ],
    API_KEY: [
      {
        regex: new RegExp(String.raw`\b(?<!-)(?:${KEYS.map(({ source }) => source).join("|")})(?![\w-])`, "g"),
        score: 1,
      },
      {
        regex:
          /-----BEGIN [A-Z ]{0,20}PRIVATE KEY[A-Z ]{0,6}-----(?:[^-]|-(?!----)){32,12000}-----END [A-Z ]{11,37}-----/g,
        score: 1,
      },
    ],
    CRYPTO: [
      {
        regex: /\b(?:[13][1-9A-HJ-NP-Za-km-z]{25,34}|bc1[02-9ac-hj-np-z]{39,59})\b/g,
        score: 1,
        take: when(isBitcoinAddress),
      },
    ],
    DATE_TIME: [
      String.raw`\b(?<!\d[./-])(?:(?:19|20)\d\d([/-])(?:0[1-9]|1[0-2])\1${DAY}(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:?\d\d)?)?|${DAY}([./-])${DAY}\2(?:19|20)\d\d)(?![./-]?\w)`,
      String.raw`\b(?:${DAY}(?:st|nd|rd|th)?[ -](?:of )?${MONTH}\.?,?[ -]|${MONTH}\.? ${DAY}(?:st|nd|rd|th)?,? )(?:19|20)\d\d\b`,
    ].map((source) => ({ regex: new RegExp(source, "g"), score: 0.6 })),
  } satisfies Record<string, Pattern[]>;
}

export const patternTypes = (): string[] => Object.keys(patterns());

function* matchesOf(text: string, type: string, pattern: Pattern): Generator<Finding> {
  const { regex, take, near, notAfter } = pattern;
  regex.lastIndex = 0;
  for (let match; (match = regex.exec(text));) {
    const lead = match.groups?.lead ?? "";
    const start = match.index - lead.length;
    const taken = take ? take(lead + match[0]) : lead + match[0];
    // What is left of a match may hold the next.
    regex.lastIndex = Math.max(match.index + 1, start + (taken?.length ?? 0));
    if (!taken) continue;
    const before = text.slice(Math.max(0, start - NEARBY), start);
    if (notAfter?.test(before)) continue;
    const score = near?.test(before) ? Math.round((pattern.score + BOOST) * 100) / 100 : pattern.score;
    yield { type, start, end: start + taken.length, score };
  }
}

/** Finds those of these types that have a pattern. */
export function patternFinder(types: readonly string[]): (text: string) => Finding[] {
  const wanted = Object.entries<Pattern[]>(patterns()).filter(([type]) => types.includes(type));
  return (text) => wanted.flatMap(([type, own]) => own.flatMap((pattern) => [...matchesOf(text, type, pattern)]));
}
