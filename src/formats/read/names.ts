/** Makes the column names of a file distinct and non-empty. */
import { quoted } from './errors.js';

/**
 * Names an unnamed column `col<position>`, and adds `_2`, `_3` and so on to a repeated name. A name
 * that occurs only once is never changed. Each repeat adds a sentence to `notes`.
 */
export function distinctNames(names: readonly (string | undefined)[], notes: string[]): string[] {
  const taken = new Set(names);
  const seen = new Set<string>();
  return names.map((name, index) => {
    if (name && !seen.has(name)) {
      seen.add(name);
      return name;
    }
    const stem = name || `col${index + 1}`;
    let fresh = stem;
    for (let suffix = 2; taken.has(fresh); suffix++) fresh = `${stem}_${suffix}`;
    taken.add(fresh);
    if (name)
      notes.push(
        `Column ${index + 1} repeats the name ${quoted(name)}, so it is ${quoted(fresh)}.`,
      );
    return fresh;
  });
}
