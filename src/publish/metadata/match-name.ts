/** How a name that the operator wrote is matched with the names that exist. */

/** The name itself if it is there, or else the only one that differs from it in case alone. */
export function matchName(wanted: string, names: Iterable<string>): string | undefined {
  const alike = [...new Set(names)].filter((name) => name.toLowerCase() === wanted.toLowerCase());
  if (alike.includes(wanted)) return wanted;
  return alike.length === 1 ? alike[0] : undefined;
}
