/** Words of letters alone, since fdedup takes all numbers for equal. The same for the same topic. */
export function words(topic: number, count = 200): string[] {
  const word = (n: number) => n.toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[Number(digit)]!);
  return Array.from({ length: count }, (_, at) => word(topic * 100_000 + at));
}

export const document = (topic: number, ending = "") => words(topic).join(" ") + ending;
