/** How a name that an operator or another server wrote is matched with the names that exist. */

/** The name itself if it is there, or else the only one that differs from it in case alone. */
export function matchName(wanted: string, names: Iterable<string>): string | undefined {
  const alike = [...new Set(names)].filter((name) => name.toLowerCase() === wanted.toLowerCase());
  if (alike.includes(wanted)) return wanted;
  return alike.length === 1 ? alike[0] : undefined;
}

/** A name as TAP_SCHEMA or a tables document lists it, without ADQL's quotes. */
export function unquote(name: string): string {
  return /^".*"$/s.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name;
}

/** A listed table name, which may lack a schema or have a catalogue before it. */
export function splitListedName(text: string): { schema?: string; name: string } {
  const parts = (text.trim().match(/(?:"[^"]*")+|[^."]+/g) ?? [text]).map(unquote);
  return { schema: parts.at(-2), name: parts.at(-1)! };
}
