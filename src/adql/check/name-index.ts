/** Looks up named items by identifier in constant time, and spells names for messages. */
import { quote } from '../../base/quote.js';
import { closest } from '../../base/suggest.js';
import { delimit, foldCase, matches, spellName } from '../../model/identifiers.js';
import type { Identifier } from '../syntax/tree.js';

export class NameIndex<T extends { readonly name: string }> {
  private readonly byFoldedName = new Map<string, T[]>();

  constructor(readonly items: readonly T[]) {
    for (const item of items) {
      const key = foldCase(item.name);
      const namesakes = this.byFoldedName.get(key);
      if (namesakes) namesakes.push(item);
      else this.byFoldedName.set(key, [item]);
    }
  }

  find(identifier: Identifier): readonly T[] {
    const namesakes = this.byFoldedName.get(foldCase(identifier.text)) ?? [];
    return identifier.delimited
      ? namesakes.filter(({ name }) => matches(identifier, name))
      : namesakes;
  }
}

/** Quotes a dotted name as the query wrote it, for a message. */
export function written(...parts: readonly Identifier[]): string {
  return quote(parts.map(({ text, delimited }) => (delimited ? delimit(text) : text)).join('.'));
}

export function suggestName(word: string, names: Iterable<string>): string | undefined {
  const match = closest(word, names);
  return match === undefined ? undefined : `Did you mean ${quote(spellName(match))}?`;
}
