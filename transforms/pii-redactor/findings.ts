export interface Finding {
  readonly type: string;
  readonly start: number;
  readonly end: number;
  readonly score: number;
}

/** In the text's order and apart: one inside another is absorbed, and those of a type with only spaces between are one. */
export function settled(text: string, findings: readonly Finding[]): Finding[] {
  const apart: Finding[] = [];
  for (const next of [...findings].sort((a, b) => a.start - b.start || b.end - a.end || b.score - a.score)) {
    const last = apart.at(-1);
    if (!last) apart.push(next);
    else if (next.end <= last.end) continue;
    else if (next.type === last.type && /^ *$/.test(text.slice(last.end, next.start)))
      apart[apart.length - 1] = { ...last, end: next.end };
    else apart.push({ ...next, start: Math.max(next.start, last.end) });
  }
  return apart;
}

export function replaced(text: string, findings: readonly Finding[], standIn: (type: string) => string): string {
  const pieces = findings.map(({ type, start }, at) => text.slice(findings[at - 1]?.end ?? 0, start) + standIn(type));
  return pieces.join("") + text.slice(findings.at(-1)?.end ?? 0);
}
