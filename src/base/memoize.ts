/** Caches the result of a function of an immutable object, for as long as the object lives. */
export function memoize<Key extends object, Value>(
  derive: (key: Key) => Value,
): (key: Key) => Value {
  const values = new WeakMap<Key, Value>();
  return (key) => {
    let value = values.get(key);
    if (value === undefined) values.set(key, (value = derive(key)));
    return value;
  };
}
