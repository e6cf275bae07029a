/** Counts the imported shapes and MOCs that would make a geometrical query fail, and warns of them. */

import { counted } from '../../base/words.js';
import type { InvalidShape } from '../../db/coverage/shapes.js';
import { quoteName } from '../../model/identifiers.js';
import type { Column } from '../../model/table.js';
import { hasMocXtype } from '../../region/moc.js';

const SHOWN_LENGTH = 120;

export class InvalidShapes {
  readonly #columns = new Map<Column, { readonly first: InvalidShape; readonly count: number }>();

  readonly add = (column: Column, shape: InvalidShape): void => {
    const { first = shape, count = 0 } = this.#columns.get(column) ?? {};
    this.#columns.set(column, { first, count: count + 1 });
  };

  /** Returns a warning for each column that holds any. */
  warnings(): string[] {
    return Array.from(this.#columns, ([column, { first, count }]) => {
      const what = hasMocXtype(column) ? 'MOC' : 'shape';
      return (
        `The column ${quoteName(column.name)} has an invalid ${what} in ${counted(count, 'row')}, ` +
        'and a geometrical query that reaches such a row fails. ' +
        `The first is \`${shorten(first.value)}\`. ${printable(first.flaw)}.`
      );
    });
  }
}

function shorten(value: string): string {
  return printable(value.length > SHOWN_LENGTH ? `${value.slice(0, SHOWN_LENGTH)}...` : value);
}

/** The text comes from a file, so its control characters must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}
