/** Copies an object with some of its properties changed or removed. */

/** Returns a copy with the changes applied. `null` removes a property and `undefined` keeps it. */
export function patch<Value extends object>(
  value: Value,
  changes: { readonly [Key in keyof Value]?: Value[Key] | null },
): Value {
  const given = Object.entries(changes).filter(([, change]) => change !== undefined);
  const merged = Object.entries({ ...value, ...Object.fromEntries(given) });
  return Object.fromEntries(merged.filter(([, kept]) => kept !== null)) as Value;
}
