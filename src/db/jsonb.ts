/**
 * Serialises a value for a `jsonb` parameter. U+0000 and unpaired surrogates, which `jsonb`
 * rejects, become U+FFFD.
 */
export function toJsonb(value: object): string {
  return JSON.stringify(value, (_, item: unknown) =>
    typeof item === 'string' ? item.replaceAll(/[\0\p{Surrogate}]/gu, '\ufffd') : item,
  );
}
