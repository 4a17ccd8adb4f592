import { InputError } from "../errors.js";

export interface PageLimits {
  readonly maxNesting: number;
  readonly maxDocumentSeconds: number;
}

/** Says why a page cannot be read. Its message is a clause that follows the page's name. */
export class PageError extends InputError {
  readonly reason: "not_html" | "too_large" | "too_deep" | "too_slow";

  constructor(reason: PageError["reason"], clause: string) {
    super(clause);
    this.reason = reason;
  }
}

/** Gives a function that throws once the time for one page is over. */
export function startClock({ maxDocumentSeconds: seconds }: PageLimits): () => void {
  const deadline = performance.now() + seconds * 1000;
  return () => {
    if (performance.now() <= deadline) return;
    const clause = `it takes longer than the limit of ${seconds} s. Remove it, or raise --max-document-seconds.`;
    throw new PageError("too_slow", clause);
  };
}
