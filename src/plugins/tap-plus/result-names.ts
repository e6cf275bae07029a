/** Names and describes the columns of a result as TAP+ does. */
import type { QueryBody, SelectItem } from '../../adql/syntax/tree.js';
import type { Field } from '../../model/field.js';

/**
 * Names a function call without an alias after the function, in upper case, as in `COUNT_ALL`.
 * Removes the UCD and description from every function call's column.
 */
export function describeResult(query: QueryBody, fields: readonly Field[]): Field[] {
  const items = itemsOf(query);
  const isStar = items.map(({ kind }) => kind === 'allColumns');
  const described = [...fields];
  for (const [place, item] of items.entries()) {
    if (item.kind === 'allColumns' || item.value.kind !== 'call') continue;
    // A `*` stands for any number of fields, so count from an end that has none in between.
    const fromEnd = isStar.lastIndexOf(true, place) >= 0;
    if (fromEnd && isStar.includes(true, place)) continue;
    const at = fromEnd ? fields.length - items.length + place : place;
    const { name, ucd, description, ...field } = fields[at]!;
    described[at] = { ...field, name: item.alias ? name : name.toUpperCase() };
  }
  return described;
}

function itemsOf(body: QueryBody): readonly SelectItem[] {
  if (body.kind === 'select') return body.items;
  return itemsOf(body.kind === 'query' ? body.body : body.left);
}
