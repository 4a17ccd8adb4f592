// How the text items of a DoclingDocument are spelt in a chunk.

export interface TextItem {
  readonly label?: string;
  readonly text?: string;
  readonly orig?: string;
  readonly marker?: string;
  readonly hyperlink?: string | null;
  readonly formatting?: Readonly<Partial<Record<keyof typeof EMPHASES, boolean>>> | null;
}

const EMPHASES = { bold: "**", italic: "*", strikethrough: "~~" };

function unformatted({ label, text = "", orig }: TextItem, isInline: boolean): string {
  if (label === "code") return isInline ? `\`${text}\`` : `\`\`\`\n${text}\n\`\`\``;
  if (label === "formula" && text === "") return orig ? "<!-- formula-not-decoded -->" : "";
  if (label === "formula") return isInline ? `$${text}$` : `$$${text}$$`;
  if (label === "checkbox_selected") return `- [x] ${text}`;
  return label === "checkbox_unselected" ? `- [ ] ${text}` : text;
}

export function markdownOf(item: TextItem, isInline: boolean): string {
  let text = unformatted(item, isInline);
  if (text === "") return "";
  for (const [name, mark] of Object.entries(EMPHASES))
    if (item.formatting?.[name as keyof typeof EMPHASES]) text = mark + text + mark;
  return item.hyperlink ? `[${text}](${item.hyperlink})` : text;
}

/** What goes before a list's entry. `number` is its place in a numbered list. */
export function markerOf({ marker = "" }: TextItem, number: number | undefined): string {
  if (/^([-*+]|\d+\.)$/.test(marker)) return marker;
  if (/[a-z\d]/i.test(marker)) return `- ${marker}`;
  return marker === "" && number !== undefined ? `${number}.` : "-";
}
