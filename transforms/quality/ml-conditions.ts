// Reads the conditions file of ml_filter.

export type Bound = string | number | boolean;
/** A section's name, and its bounds by key. */
export type Section = readonly [name: string, bounds: Readonly<Record<string, Bound>>];

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function boundOf(key: string, value: unknown): Bound | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? value : undefined;
  const isOrdered = /_(min|max)$/.test(key);
  return !isOrdered && (typeof value === "string" || typeof value === "boolean") ? value : undefined;
}

export async function readSections(path: string, text: string): Promise<Section[]> {
  const refuse = (fault: string): never => {
    throw new Error(`${path}${fault}`);
  };
  const { parseDocument } = await import("yaml");
  // Norwegian, `no`, is a name like any other.
  const document = parseDocument(text, { stringKeys: true, merge: true });
  const [fault] = document.errors;
  if (fault) {
    const hint =
      fault.code === "DUPLICATE_KEY" ? "A key is given twice." : "Indent with spaces, and put one after each colon.";
    refuse(`:${fault.linePos?.[0].line ?? 1}: this is not valid YAML. ${hint}`);
  }
  if (/^[^#\n]*[^\S \t\n]/m.test(text)) refuse(" holds a no-break space. Type a plain one.");
  const root: unknown = document.toJS();
  if (!isRecord(root) || Object.keys(root).length === 0)
    return refuse(
      ' has no section. Write "default:" or a language, and indent conditions such as "words_min: 10" below it.',
    );
  return Object.entries(root).map(([name, section]) => {
    const bounds = section ?? {};
    if (!isRecord(bounds))
      return refuse(`: "${name}" must be a section, with conditions such as "words_min: 10" indented below it.`);
    const checked = Object.entries(bounds).map(([key, value]): [string, Bound] => [
      key,
      boundOf(key, value) ??
        refuse(`: ${key} of "${name}" needs one value, which for _min and _max is a number like 0.5.`),
    ]);
    return [name, Object.fromEntries(checked)];
  });
}
