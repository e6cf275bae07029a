/** An object and changes to it in, a changed copy out. */

/** Sets what is given, removes what is `null`, and leaves what is `undefined`. */
export function patch<Value extends object>(
  value: Value,
  changes: { readonly [Key in keyof Value]?: Value[Key] | null },
): Value {
  const given = Object.entries(changes).filter(([, change]) => change !== undefined);
  const merged = Object.entries({ ...value, ...Object.fromEntries(given) });
  return Object.fromEntries(merged.filter(([, kept]) => kept !== null)) as Value;
}
