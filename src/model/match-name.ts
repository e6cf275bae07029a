/** Matches a name that an operator or another server wrote against the names that exist. */

/** Returns the exact match, or else the only name that differs from `wanted` just in case. */
export function matchName(wanted: string, names: Iterable<string>): string | undefined {
  const alike = [...new Set(names)].filter((name) => name.toLowerCase() === wanted.toLowerCase());
  if (alike.includes(wanted)) return wanted;
  return alike.length === 1 ? alike[0] : undefined;
}

/** Removes ADQL's quotes from a name as TAP_SCHEMA or a tables document lists it. */
export function unquote(name: string): string {
  return /^".*"$/s.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name;
}

/** Splits a listed table name, which may have no schema or may start with a catalogue name. */
export function splitListedName(text: string): { schema?: string; name: string } {
  const parts = (text.trim().match(/(?:"[^"]*")+|[^."]+/g) ?? [text]).map(unquote);
  return { schema: parts.at(-2), name: parts.at(-1)! };
}
