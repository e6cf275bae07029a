/** Column names as a file has them, to names that are distinct and not empty. */
import { quoted } from './errors.js';

/**
 * A missing name becomes `col<position>`, and a repeated one gains `_2`, `_3` and so on. A name
 * that the file gives only once is never changed. `notes` gains a sentence for each repeat.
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
