/** The text of a `jsonb` parameter, which holds neither U+0000 nor half a surrogate pair. */
export function toJsonb(value: object): string {
  return JSON.stringify(value, (_, item: unknown) =>
    typeof item === 'string' ? item.replaceAll(/[\0\p{Surrogate}]/gu, '\ufffd') : item,
  );
}
